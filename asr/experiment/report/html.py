"""Renders the reports' templates. Users' text is escaped, and pictures are embedded."""

import base64
import io
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
from jinja2.utils import htmlsafe_json_dumps

from asr.runtime.options import flattened, value_text
from asr.scoring.paired import p_value_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def render(template: str, **values: Any) -> str:
    """Fill in ``templates/NAME.html.jinja``."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"script_json": script_json, "p_value": p_value_text}
    environment.filters |= {"flattened": flattened, "value_text": value_text}
    return environment.get_template(f"{template}.html.jinja").render(**values)


def script_json(value: Any) -> str:
    """Compact JSON in which no text can end the ``<script>`` element that holds it."""
    return htmlsafe_json_dumps(value, ensure_ascii=False, separators=(",", ":"))


def picture_url(figure: "Figure") -> str:
    """The figure as a data URL."""
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=130, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
