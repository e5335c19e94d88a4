"""The verb ``serve``."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Option

from asr.cli import arguments
from asr.errors import AsrError
from asr.runtime.extras import require_extra
from asr.runtime.progress import log


def serve(
    model: Annotated[
        Path | None,
        arguments.model_argument(
            "A model file, tr or tr-weather. Default: the one last chosen on the page."
        ),
    ] = None,
    lm: arguments.LmPath = None,
    port: Annotated[
        int,
        Option(metavar="N", min=0, max=65535, help="The port to listen on, or 0 for any free one."),
    ] = 2700,
    host: Annotated[
        str,
        Option(
            metavar="ADDRESS",
            help="The address to listen on. Any but a loopback address needs --token.",
        ),
    ] = "127.0.0.1",
    token: Annotated[
        str | None,
        Option(
            metavar="SECRET",
            envvar="ASR_TOKEN",
            help="A secret that clients must send. Default: $ASR_TOKEN.",
        ),
    ] = None,
    allow_origin: Annotated[
        list[str] | None,
        Option(
            metavar="URL",
            help="Let this site's pages use the server. It may be given several times.",
        ),
    ] = None,
    data: Annotated[
        Path, Option(metavar="DIR", help="Where the page keeps recordings, texts and models.")
    ] = Path("exp/voice"),
    prompts: arguments.Prompts = None,
    language: arguments.LanguageName = None,
    lexicon: arguments.LexiconPath = None,
    pause: arguments.Pause = 0.8,
    max_streams: Annotated[
        int | None,
        Option(
            metavar="N",
            min=1,
            help="The most live streams at once. Default: what the cores can carry.",
        ),
    ] = None,
    fallback: Annotated[
        Path | None,
        Option(metavar="MODEL", help="The model to serve if the page has chosen or trained none."),
    ] = None,
    api_only: Annotated[
        bool,
        Option("--api-only", help="Only recognise: no page, recording, training or own words."),
    ] = False,
) -> None:
    """Dictate, record and train in the browser.

    It also serves other programs, with Vosk's WebSocket protocol and OpenAI's transcription API.

    Examples:
        asr serve tr-weather
        asr serve my.model --lm news.arpa --port 8080
    """
    require_extra("server", "The server")
    from asr.enrollment.domain import Domain
    from asr.runtime.parallel import one_blas_thread
    from asr.server.access import Limits
    from asr.server.app import make_server
    from asr.server.page_state import PageState
    from asr.server.running import listen, run
    from asr.server.state import ServerState

    limits = Limits(streams=max_streams)
    if api_only:
        if not (model or fallback):
            raise AsrError("--api-only needs a MODEL, such as tr.")
        state = ServerState(model or fallback, pause=pause, limits=limits, lm=lm)
    else:
        domain = Domain(prompts, language, lexicon)
        if prompts or language or lexicon:
            log.info("%d prompts", len(domain.prompts))
        state = PageState(model, data, domain, pause=pause, limits=limits, lm=lm, fallback=fallback)

    def announce() -> None:
        if served := state.served:
            load = served.stream_load(second_pass=served.uses_second_pass(None))
            if (most := state.admission.most_streams(load)) < limits.connections:
                log.info("Up to %d live streams at once", most)
        name = {"0.0.0.0": "localhost", "::": "localhost"}.get(host, host)
        address = f"http://{f'[{name}]' if ':' in name else name}:{listener.getsockname()[1]}/"
        page = f"Open {address}{'#token=YOUR-TOKEN' * bool(token)}"
        print(f"{f'Serving at {address}' if api_only else page} (Ctrl-C stops)", file=sys.stderr)

    with listen(host, port, token) as listener, one_blas_thread(), suppress(KeyboardInterrupt):
        log.info("Getting ready")
        origins = [each.rstrip("/") for each in allow_origin or []]
        run(make_server(state, token=token, origins=origins), listener, state, announce)
