"""The routes under ``/page`` by which the page chooses a model, teaches it words, and trains."""

from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from asr.enrollment.own_texts import MOST_LETTERS
from asr.errors import AsrError
from asr.server.page_state import PageState

_SHOWN_LETTERS = 80


async def status(request: Request) -> Response:
    """The models, the user's texts, and how training stands. A POST begins training."""
    state: PageState = request.app.state.server
    if request.method == "POST":
        state.train()
    if state.models.has_stale_texts:
        await state.slow(state.models.refresh_texts)
    return _status(state)


async def choose(request: Request) -> Response:
    """Serve another model. The reply comes when it is ready, which may take a download."""
    state: PageState = request.app.state.server
    await state.slow(state.models.choose, request.path_params["key"])
    return _status(state)


async def add_text(request: Request) -> Response:
    """The body is the text, in UTF-8."""
    state: PageState = request.app.state.server
    try:
        text = (await request.body()).decode("utf-8-sig")
    except UnicodeDecodeError:
        raise AsrError("The text must be UTF-8.") from None
    await state.slow(state.models.add_text, text)
    return _status(state)


async def remove_text(request: Request) -> Response:
    """Forget the text of this ID, or as earlier pages ask, at this position."""
    state: PageState = request.app.state.server
    await state.slow(state.models.remove_text, request.path_params["key"])
    return _status(state)


def _status(state: PageState) -> Response:
    training = state.training.status  # before the model, which is in place by the time it is done
    models = state.models
    texts = models.texts
    return JSONResponse(
        {
            "model": models.served and models.served.description,
            "choices": models.choices,
            "models": models.listing,
            "texts": [each[:_SHOWN_LETTERS] for each in texts.values()],
            "textIds": list(texts),
            "notices": models.notices,
            "mostLetters": MOST_LETTERS,
            "training": training,
        }
    )


ROUTES = [
    Route("/page/status", status, methods=["GET", "POST"]),
    Route("/page/models/{key}", choose, methods=["POST"]),
    Route("/page/texts", add_text, methods=["POST"]),
    Route("/page/texts/{key}/remove", remove_text, methods=["POST"]),
]
