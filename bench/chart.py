"""Draws the speed-ups over CGAL, Embree and PostGIS from the table in the manual. Usage: chart.py < performance.md > chart.svg"""

import re
import sys

ROW = re.compile(
    r"^\| ([^|]+) \| ([\d.]+) \| (CGAL|Embree|PostGIS)(?:, pierces only|, in floats[^|]*)? \| ([\d.]+) \| ([\d.]+)× faster",
    re.MULTILINE,
)
LEFT, BARS, PITCH = 215, 400, 36


def chart(report: str) -> str:
    cases = [case for case in ROW.findall(report) if not re.search("calls|%|^the same", case[0])]
    scale = BARS / max(float(case[3]) for case in cases)
    height = 44 + PITCH * len(cases)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 760 {height}" font-family="sans-serif" font-size="12">',
        f'<rect width="760" height="{height}" fill="#fff"/>',
        '<text x="12" y="22" font-size="14" font-weight="bold">Seconds on a two-core machine, where CGAL uses one core</text>',
    ]
    for index, (case, ours, peer, theirs, ratio) in enumerate(cases):
        y = 38 + PITCH * index
        parts.append(f'<text x="{LEFT - 8}" y="{y + 18}" text-anchor="end">{case}</text>')
        for offset, seconds, colour, label in (
            (0, ours, "#b4491f", f"xpred {ours}, {ratio}× faster"),
            (14, theirs, "#9aa5ad", f"{peer} {theirs}"),
        ):
            width = float(seconds) * scale
            parts.append(f'<rect x="{LEFT}" y="{y + offset}" width="{width:.1f}" height="13" fill="{colour}"/>')
            parts.append(f'<text x="{LEFT + width + 6:.1f}" y="{y + offset + 11}" font-size="11">{label}</text>')
    return "\n".join([*parts, "</svg>"])


if __name__ == "__main__":
    print(chart(sys.stdin.read()))
