"""Draws ratios to OpenSSL as an SVG bar chart, on a logarithmic scale that starts at 1/2."""
import math
from html import escape

WIDTH, LEFT, RIGHT, TOP = 720, 110, 50, 72
BAR, GAP = 15, 12
SERIES = (("Core, one thread", "#9b2226"), ("Over HTTP, in batches of 64", "#d9a441"))


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{width:.0f}" height="{height}" fill="{colour}"/>'


def draw(title: str, groups: list[tuple[str, float, float]]) -> str:
    """Each group is a label, and a ratio for each series."""
    doublings = math.ceil(math.log2(max(2, *(ratio for group in groups for ratio in group[1:]))))
    bottom = TOP + len(groups) * (2 * BAR + GAP)

    def x_of(ratio: float) -> float:
        return LEFT + (WIDTH - LEFT - RIGHT) * max(0, math.log2(ratio) + 1) / (doublings + 1)

    parts = [box(0, 0, WIDTH, bottom + 28, "#fff"),
             text(16, 26, title, 'font-size="15" font-weight="bold"')]
    for at, (name, colour) in enumerate(SERIES):
        parts += [box(LEFT + 150 * at, 41, 11, 11, colour), text(LEFT + 150 * at + 17, 51, name)]
    for ratio in (2 ** step for step in range(doublings + 1)):
        parts += [box(x_of(ratio), TOP - 6, 1, bottom - TOP + 6, "#ddd" if ratio > 1 else "#222"),
                  text(x_of(ratio), bottom + 16, f"{ratio}×" if ratio > 1 else "OpenSSL",
                       'text-anchor="middle"')]
    for at, (label, *ratios) in enumerate(groups):
        y = TOP + at * (2 * BAR + GAP)
        parts.append(text(LEFT - 8, y + BAR + 4, label, 'text-anchor="end"'))
        for row, (ratio, (_, colour)) in enumerate(zip(ratios, SERIES)):
            parts += [box(LEFT, y + row * BAR, x_of(ratio) - LEFT, BAR - 1, colour),
                      text(x_of(ratio) + 5, y + row * BAR + 11, f"{ratio:.1f}×")]
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 28}" '
        'font-family="sans-serif" font-size="12" fill="#222" role="img">',
        f"<title>{escape(title)}</title>", *parts, "</svg>", ""])
