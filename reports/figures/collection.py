"""Several figures by name, which a notebook shows one below the other."""

import base64

from matplotlib.figure import Figure

from reports.figures.style import inline_png


class Figures(dict[str, Figure]):
    def _repr_html_(self) -> str:
        parts = []
        for name, figure in self.items():
            png = base64.b64encode(inline_png(figure)).decode()
            parts.append(f'<p><code>"{name}"</code></p><img src="data:image/png;base64,{png}">')
        return "".join(parts)
