"""Fails on a link of the manual that leads nowhere, or out of what the package has of it.

    links.py FOLDER    (the one with README.md and docs/)
"""

import re
import sys
from pathlib import Path


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.S)


def anchors(page):
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(page), re.M)}


root = Path(sys.argv[1]).resolve()
pages = [root / "README.md", *(root / "docs").rglob("*.md")]
shipped = {*pages, *(root / "docs/pictures").iterdir()}
count = broken = 0
for page in pages:
    for link in re.findall(r"\]\((?!https?:)([^)]*)\)", prose(page)):
        path, _, anchor = link.partition("#")
        target = (page.parent / path).resolve() if path else page
        count += 1
        if target not in shipped or (anchor and anchor not in anchors(target)):
            print(f"{page.relative_to(root)}: {link}")
            broken += 1
print(f"{broken} of {count} links are broken")
sys.exit(broken > 0 or count == 0)
