"""Time and memory against the number of stations, on logarithmic axes, as SVG."""

import math


def draw_scaling(points: list[tuple[int, float, float]]) -> str:
    def place(stations: float, value: float) -> tuple[int, int]:
        return round(70 + 150 * (math.log10(stations) - 4)), round(320 - 60 * (math.log10(value) + 2))

    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 620 360" font-family="sans-serif" font-size="12">',
        '<rect width="620" height="360" fill="white"/>',
    ]
    for power in range(-2, 4):
        y = place(1e4, 10.0**power)[1]
        parts.append(
            f'<path d="M70 {y}H520" stroke="#ddd"/><text x="60" y="{y + 4}" text-anchor="end">{10.0**power:g}</text>'
        )
    for power in range(4, 8):
        x = place(10**power, 1)[0]
        parts.append(
            f'<path d="M{x} 20V320" stroke="#ddd"/>'
            f'<text x="{x}" y="340" text-anchor="middle">{10**power:,} stations</text>'
        )
    for column, label, colour in ((1, "seconds", "#2a6fb0"), (2, "peak GiB", "#b8321f")):
        places = [place(point[0], point[column]) for point in points]
        parts.append(
            f'<polyline points="{" ".join(f"{x},{y}" for x, y in places)}" '
            f'fill="none" stroke="{colour}" stroke-width="2"/>'
        )
        parts += [f'<circle cx="{x}" cy="{y}" r="3.5" fill="{colour}"/>' for x, y in places]
        parts.append(f'<text x="{places[-1][0] + 10}" y="{places[-1][1] + 4}" fill="{colour}">{label}</text>')
    return "\n".join([*parts, "</svg>\n"])
