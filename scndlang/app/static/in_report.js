// Added to the report when the app shows it. It tells the panel of clicks on the map, and keeps the reader's place.
(() => {
  const REACH = 14; // in pixels, from a click to the nodes that it may mean
  const tell = (message) => parent.postMessage(message, location.origin);
  const map = document.getElementById("map");
  addEventListener("pointerdown", () => tell({ kind: "pressed" }), { capture: true });
  if (!map) return;
  const { chart } = networkMap;

  // A site often lies in a customer's city, so a click offers all the nodes near it, the sites first.
  chart.getZr().on("click", ({ offsetX, offsetY }) => {
    const near = networkMap.points.flatMap((point, n) => {
      const [x, y] = point ? chart.convertToPixel("geo", point) : [];
      const distance = Math.hypot(x - offsetX, y - offsetY);
      return distance <= REACH ? { n, distance } : [];
    }).sort((a, b) => isCustomer(a.n) - isCustomer(b.n) || a.distance - b.distance);
    if (!near.length) return;
    const box = map.getBoundingClientRect();
    chart.dispatchAction({ type: "hideTip" });
    tell({ kind: "sites", names: near.map(({ n }) => data.nodes[n].name), x: box.left + offsetX, y: box.top + offsetY });
  });

  function tellZoom() {
    const { zoom, center } = chart.getOption().geo[0];
    tell({ kind: "moved", place: { view: { layout: networkMap.layout.kind, zoom, center } } });
  }
  chart.on("georoam", tellZoom);
  byId("network").addEventListener("click", tellZoom);

  // The place is measured from the map, since what stands above that differs from answer to answer.
  const mapTop = () => map.getBoundingClientRect().top;
  addEventListener("scroll", () => tell({ kind: "moved", place: { mapTop: scrollY ? mapTop() : null } }));
  addEventListener("message", ({ source, data: place }) => {
    if (source !== parent) return;
    const layout = data.layouts.find(({ kind }) => kind === place.view?.layout);
    if (layout) {
      networkMap.arrange(layout);
      chart.setOption({ geo: { zoom: place.view.zoom, center: place.view.center } });
    }
    // A knock-out's figures and its map stand at the top.
    if (place.mapTop !== null && !byId("knockout")) scrollBy(0, mapTop() - place.mapTop);
  });
  tell({ kind: "ready" });
})();
