// Streamlit makes a new chart whenever a figure changes, so Plotly's `uirevision` has no effect.
// This gives it one: a new chart takes the zoom last chosen in one of the same revision.
if (!window.keptZooms) {
  const zooms = (window.keptZooms = new Map());
  const watched = new WeakSet();
  const ZOOM = /^([xy]axis\.range\[|map\.(center|zoom))/;
  const RESET = /^xaxis\.(autorange|range)$/;

  const watch = (plot) => {
    const revision = plot.layout.uirevision;
    watched.add(plot);
    if (zooms.has(revision)) window.Plotly?.relayout(plot, { ...zooms.get(revision) });
    plot.on("plotly_relayout", (change) => {
      for (const [name, value] of Object.entries(change)) {
        if (RESET.test(name)) zooms.delete(revision);
        if (ZOOM.test(name)) zooms.set(revision, { ...zooms.get(revision), [name]: value });
      }
    });
  };

  new MutationObserver(() => {
    for (const plot of document.querySelectorAll(".js-plotly-plot")) {
      if (plot.layout?.uirevision && plot.on && !watched.has(plot)) watch(plot);
    }
  }).observe(document.body, { childList: true, subtree: true });
}
