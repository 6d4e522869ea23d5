// Added to the report when the app shows it. It tells the panel of clicks on the map, and keeps the reader's place.
(() => {
  const tell = (message) => parent.postMessage(message, location.origin);
  const map = document.getElementById("map");
  addEventListener("pointerdown", () => tell({ kind: "pressed" }), { capture: true });
  if (!map) return;

  networkMap.chart.on("click", (item) => {
    const node = data.nodes[item.data?.node];
    const box = map.getBoundingClientRect();
    if (!node) return;
    networkMap.chart.dispatchAction({ type: "hideTip" });
    tell({ kind: "site", name: node.name, x: box.left + item.event.offsetX, y: box.top + item.event.offsetY });
  });

  // The place is measured from the map, since what stands above that differs from answer to answer.
  const mapTop = () => map.getBoundingClientRect().top;
  addEventListener("scroll", () => tell({ kind: "scrolled", place: scrollY ? { mapTop: mapTop() } : null }));
  addEventListener("message", (event) => event.source === parent && scrollBy(0, mapTop() - event.data.mapTop));
  tell({ kind: "ready" });
})();
