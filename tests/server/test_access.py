"""Who may use the server, and how many at once."""

import json
import socket
import time
from contextlib import ExitStack

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.server.clients import FILES, converse, finals, open_socket, request, wav
from tests.support import pcm, said


def test_stalled_and_vanished_clients_do_not_hold_up_another(serve, model, speech):
    address = serve(model)
    with ExitStack() as stack:
        for _ in range(6):
            deaf = stack.enter_context(open_socket(address, max_queue=1, close_timeout=0))
            for _ in range(20):
                deaf.send(pcm(speech[0][:16000]))
            slow = stack.enter_context(socket.create_connection(address.split(":")))
            slow.sendall(f"POST {FILES} HTTP/1.1\r\nHost: localhost\r\n".encode())
        deaf.socket.shutdown(socket.SHUT_RDWR)
        assert finals(converse(address, wav(speech[0]))) == speech[1]


def test_idle_clients_are_dropped(serve, model):
    address = serve(model, idle_seconds=0.6, silent_seconds=0.3)
    with open_socket(address) as client, pytest.raises(ConnectionClosed, match="Idle"):
        client.recv(30)
    head = f"POST {FILES} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99\r\n"
    form = "Content-Type: multipart/form-data; boundary=b\r\n\r\n"
    for sent, answer in (("", b""), (head, b""), (head + form, b"HTTP/1.1 408")):
        with socket.create_connection(address.split(":"), timeout=30) as client:
            client.sendall(sent.encode())
            assert client.recv(12) == answer


def test_the_limit_on_connections(serve, model):
    address = serve(model, connections=2)
    with open_socket(address), open_socket(address):
        assert request(address, "/").status_code == 503
        with open_socket(address) as third, pytest.raises(ConnectionClosed, match="limit of 2"):
            third.recv(30)


def test_other_hosts_and_origins_are_refused(serve, model):
    address = serve(model, origins=["http://localhost:8080"])
    for headers, status in [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "[::1]:1"}, 200),
        ({"Origin": f"http://{address}"}, 200),
        ({"Origin": "http://localhost:8080"}, 200),
        ({"Host": "localhost.example"}, 403),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "[oops"}, 400),
    ]:
        assert request(address, "/page/status", headers=headers).status_code == status, headers
    with pytest.raises(InvalidStatus, match="403"):
        open_socket(address, origin="http://elsewhere.example")


def test_the_token(serve, cli, model):
    address = serve(model, token="şifre-1234")
    assert request(address, "/").status_code == 200
    for path, status in (("", 401), ("?token=wrong", 401), ("?token=şifre-1234", 200)):
        assert request(address, f"/page/status{path}").status_code == status
    with pytest.raises(InvalidStatus, match="403"):
        open_socket(address)
    bearer = {"Authorization": "Bearer 12345678", "Host": "lab.example"}
    assert request(serve(token="12345678"), "/page/status", headers=bearer).status_code == 200
    assert "Add --token" in cli("serve", "--host", "0.0.0.0").err
    assert "another --port" in cli("serve", "--port", address.split(":")[1]).err


def test_a_stream_beyond_the_limit_is_refused_and_may_come_back(serve, model):
    address, silence = serve(model, streams=1), bytes(3200)
    with open_socket(address) as first, open_socket(address) as second:
        first.send(silence)
        assert "partial" in first.recv(30)
        second.send(silence)
        refusal = json.loads(second.recv(30))
        assert "1 live streams at most" in refusal["error"] and refusal["error_code"] == "busy"
        with pytest.raises(ConnectionClosed):
            second.recv(30)
        assert second.close_code == 1013
        first.send('{"eof" : 1}')
        assert len(list(first)) == 1
    assert finals(converse(address, pcm(said("pazar muş açık")), sample_rate=16000))


def test_a_silent_client_that_answers_pings_is_kept(serve, model):
    with open_socket(serve(model, idle_seconds=1)) as client:
        time.sleep(2.2)
        client.send(bytes(3200))
        assert "partial" in client.recv(30)
