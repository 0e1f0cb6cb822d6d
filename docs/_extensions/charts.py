"""Write the interactive charts that pages include from docs/_generated."""

from pathlib import Path

import plotly.graph_objects as go
from plotly.offline import get_plotlyjs
from sphinx.application import Sphinx

from uavnoma import Scenario, evaluate, solve
from uavnoma.figures.maps import allocation_map
from uavnoma.figures.study_paper import paper_figures
from uavnoma.figures.style import PLOTLY_CONFIG

_PLOTLY_SCRIPT = "plotly.min.js"


def _chart(name: str, figure: go.Figure) -> str:
    markup = figure.to_html(
        full_html=False, include_plotlyjs=False, div_id=f"chart-{name}", config=PLOTLY_CONFIG
    )
    return f'```{{raw}} html\n<div class="chart">{markup}</div>\n```\n'


def _write_charts(app: Sphinx) -> None:
    scenario = Scenario.random()
    figures = {f"paper-{name}": figure for name, figure in paper_figures().items()}
    figures["allocation-map"] = allocation_map(
        scenario, evaluate(scenario, solve(scenario, "iaspo").allocation)
    )
    folder = Path(app.srcdir) / "_generated"
    folder.mkdir(exist_ok=True)
    for name, figure in figures.items():
        (folder / f"{name}.md").write_text(_chart(name, figure), encoding="utf-8")

    static = Path(app.outdir) / "_static"
    static.mkdir(parents=True, exist_ok=True)
    (static / _PLOTLY_SCRIPT).write_text(get_plotlyjs(), encoding="utf-8")


def _load_plotly(app: Sphinx, page: str, template: str, context: dict, doctree: object) -> None:
    """Only pages with a chart load Plotly, and before the body, whose scripts call it."""
    if 'class="chart"' in context.get("body", ""):
        source = context["pathto"](f"_static/{_PLOTLY_SCRIPT}", resource=True)
        context["body"] = f'<script src="{source}"></script>{context["body"]}'


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", _write_charts)
    app.connect("html-page-context", _load_plotly)
    return {"parallel_read_safe": True}
