"""Builds the manual as a site in the folder given, and fails if a link leads nowhere. Run it by `make docs`."""

import html
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote, urlsplit

from reference import ROOT, pages

LINK = re.compile(r"\]\(([^)#:]+)[^):]*\)")


def chapters() -> list[str]:
    """The pages, in the order of the README's table."""
    table = (ROOT / "README.md").read_text("utf-8").split("## Documentation")[1]
    return ["README.md", *LINK.findall(table), "docs/paper/tables.md"]


def stage(source: Path) -> None:
    """Copies each page, and each file that one links to."""
    summary = []
    for name in chapters():
        page = ROOT / name
        text = page.read_text("utf-8")
        for path in [page, *((page.parent / link).resolve() for link in LINK.findall(text))]:
            copy = source / path.relative_to(ROOT)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
        summary.append(f"- [{text.splitlines()[0].lstrip('# ')}]({name})")
        if name == "docs/reference.md":
            for language, reference in pages().items():
                file = f"docs/reference-{language.lower().replace('+', 'p')}.md"
                (source / file).write_text(reference, "utf-8")
                summary.append(f"  - [{language}]({file})")
    (source / "SUMMARY.md").write_text("\n".join(summary), "utf-8")


def broken_links(site: Path) -> Iterator[str]:
    for page in [site / "index.html", *site.glob("docs/**/*.html")]:
        content = page.read_text("utf-8").split("<main>")[1].split("</main>")[0]
        for link in re.findall(r'<(?:a|img) [^>]*?(?:href|src)="([^"]+)"', content):
            parts = urlsplit(html.unescape(link))
            if parts.scheme:
                continue
            target = page.parent / unquote(parts.path) if parts.path else page
            anchor = f'id="{unquote(parts.fragment)}"'
            if not target.is_file() or (parts.fragment and anchor not in target.read_text("utf-8")):
                yield f"{page.relative_to(site)}: {link}"


def main() -> None:
    site = Path(sys.argv[1]).resolve()
    if not shutil.which("mdbook"):
        sys.exit("the site needs mdBook: run `cargo install mdbook`")
    with tempfile.TemporaryDirectory() as book:
        shutil.copy(Path(__file__).with_name("book.toml"), book)
        stage(Path(book, "src"))
        subprocess.run(["mdbook", "build", book, "--dest-dir", site], check=True)
    if broken := list(broken_links(site)):
        sys.exit("these links lead nowhere:\n" + "\n".join(broken))
    print(f"the site is at {site / 'index.html'}")


if __name__ == "__main__":
    main()
