"""MkDocs hooks: the home page is the README, the API page follows `__all__`, and formulas become
MathML, so that the site needs no script from elsewhere.
"""

import html
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

import statsmodels_logconcave as lc

README = Path(__file__).parents[1] / "README.md"
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files, config):
    home = README.read_text(encoding="utf-8").replace("](docs/", "](")
    changes = README.with_name("CHANGELOG.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "CHANGELOG.md", content=changes))
    api = "# API reference\n\nThese names, and no others, are the public interface. "
    api += "Results and distributions come from a fit or `read_json`.\n\n"
    api += "\n\n".join(f"::: statsmodels_logconcave.{name}" for name in lc.__all__)
    home = re.sub(r"\[([^]]*)\]\(LICENSE\)", r"\1", home)
    files.append(File.generated(config, "index.md", content=home))
    files.append(File.generated(config, "api.md", content=api))
    return files


def on_page_content(content, **_):
    def render(match):
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    return FORMULA.sub(render, content)
