"""A slider over pictures that were drawn in advance, so the page needs no kernel and no network."""

import base64
import io
from collections.abc import Callable, Iterable
from html import escape
from typing import TypeVar

from matplotlib.figure import Figure

_Step = TypeVar("_Step")

# All that the browser does is choose which frame shows.
_ON_INPUT = (
    "const frames = this.closest('.slider').querySelectorAll('figure');"
    "frames.forEach((frame, n) => frame.hidden = n != this.value);"
    "this.setAttribute('aria-valuetext', frames[this.value].textContent)"
)


def slider(
    draw: Callable[[Figure, _Step], str],
    steps: Iterable[_Step],
    *,
    label: str,
    alt: str,
    start: int = 0,
) -> None:
    """Show a frame for each step. ``draw(figure, step)`` fills a figure and returns its caption.

    The slider opens on the frame with the index ``start``.
    """
    from IPython.display import display

    frames = []
    for number, step in enumerate(steps):
        figure, picture = Figure(), io.BytesIO()
        caption = escape(draw(figure, step))
        figure.savefig(picture, format="webp", dpi=110, pil_kwargs={"quality": 85})
        source = "data:image/webp;base64," + base64.b64encode(picture.getvalue()).decode()
        image = f'<img src="{source}" alt="{escape(alt)} {caption}">'
        hidden = "" if number == start else " hidden"
        frames.append(f"<figure{hidden}>{image}<figcaption>{caption}</figcaption></figure>")
    if not 0 <= start < len(frames):
        raise ValueError(f"start must be the index of one of the {len(frames)} steps, not {start}.")
    control = (
        f'<label>{escape(label)} <input type="range" min="0" max="{len(frames) - 1}" '
        f'value="{start}" autocomplete="off" oninput="{_ON_INPUT}"></label>'
    )
    html = f'<div class="slider">{control}{"".join(frames)}</div>'
    display({"text/html": html, "text/plain": f"A slider of {len(frames)} frames."}, raw=True)
