// Added to the report when the app shows it. It tells the panel of clicks and circles on the map, and keeps the reader's place.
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

  // A region is round on the ground, so the map's projection bends its outline.
  const RADIAN = 180 / Math.PI;
  const EARTH_RADIUS = 6371;
  const { sin, cos, asin, atan2 } = Math;
  const kindShown = () => ({ map: "location", plane: "position" })[networkMap.layout.kind];
  let regions = [];

  function outline({ kind, centre: [a, b], radius }) {
    const bearings = Array.from({ length: 121 }, (_, i) => 3 * i / RADIAN);
    if (kind === "position") return bearings.map((t) => [a + radius * cos(t), b + radius * sin(t)]);
    const [[west], [east]] = networkMap.box;
    const [lat, arc] = [a / RADIAN, Math.min(Math.PI, radius / EARTH_RADIUS)];
    const lon = b + 360 * Math.round(((west + east) / 2 - b) / 360);
    return bearings.map((t) => {
      const north = asin(sin(lat) * cos(arc) + cos(lat) * sin(arc) * cos(t));
      return projected([lon + RADIAN * atan2(sin(t) * sin(arc) * cos(lat), cos(arc) - sin(lat) * sin(north)), RADIAN * north]);
    });
  }

  function drawRegions(...more) {
    const outlines = [...regions, ...more].filter(({ kind }) => kind === kindShown()).map((region) => ({ coords: outline(region) }));
    const lineStyle = { color: COLOURS.bad, width: 2, opacity: 1 };
    chart.setOption({ series: [{ id: "regions", type: "lines", coordinateSystem: "geo", polyline: true, silent: true, z: 4, lineStyle, data: outlines }] });
  }

  function placeAt({ offsetX, offsetY }) {
    const [x, y] = chart.convertFromPixel("geo", [offsetX, offsetY]);
    return kindShown() === "position" ? [x, y] : [Math.max(-90, Math.min(90, RADIAN * Math.atan(Math.sinh(y / RADIAN / 1.25)) / 0.8)), x];
  }

  // The numbers are rounded to about a hundredth of the radius, so that the panel can show them whole.
  function regionBetween([a, b], [c, d]) {
    const kind = kindShown();
    const haversine = sin((c - a) / RADIAN / 2) ** 2 + cos(a / RADIAN) * cos(c / RADIAN) * sin((d - b) / RADIAN / 2) ** 2;
    const apart = kind === "position" ? Math.hypot(c - a, d - b) : 2 * asin(Math.min(1, Math.sqrt(haversine))) * RADIAN;
    const digits = Math.max(0, Math.min(15, 2 - Math.floor(Math.log10(apart))));
    const centre = (kind === "position" ? [a, b] : [a, b - 360 * Math.round(b / 360)]).map((x) => Number(x.toFixed(digits)));
    return { kind, centre, radius: Number((kind === "position" ? apart : apart / RADIAN * EARTH_RADIUS).toPrecision(3)) };
  }

  // While the button is down, a sheet over the map takes the mouse or the finger, which would otherwise pan.
  const sheet = element("div", { style: "position: absolute; inset: 0; cursor: crosshair; touch-action: none; user-select: none" });
  const hint = element("span", { style: "position: absolute; top: 8px; left: 8px; padding: 4px 10px; border-radius: 5px; background: #fff; pointer-events: none" });
  const button = element("button", { id: "draw-region", style: "position: absolute; top: 8px; right: 8px", onclick: () => setDrawing(sheet.hidden) }, "Knock out a region");
  let start = null;

  function setDrawing(isOn) {
    start = null;
    sheet.hidden = !isOn;
    button.ariaPressed = isOn;
    button.hidden = !kindShown();
    hint.textContent = "Drag from the centre of the region to its edge";
    drawRegions();
  }

  const isDrag = (event) => start?.id === event.pointerId && Math.hypot(event.offsetX - start.x, event.offsetY - start.y) > 4;
  sheet.onpointerdown = (event) => {
    if (!event.isPrimary || event.button) return;
    start = { id: event.pointerId, x: event.offsetX, y: event.offsetY, place: placeAt(event) };
    sheet.setPointerCapture(event.pointerId);
  };
  sheet.onpointermove = (event) => {
    if (!isDrag(event)) return;
    const region = regionBetween(start.place, placeAt(event));
    hint.textContent = `Radius ${amount(region.radius)}${region.kind === "location" ? " km" : ""}`;
    drawRegions(region);
  };
  sheet.onpointerup = (event) => {
    const isDrawn = isDrag(event);
    if (isDrawn) {
      regions.push(regionBetween(start.place, placeAt(event)));
      tell({ kind: "region", region: regions.at(-1) });
    }
    setDrawing(!isDrawn && !sheet.hidden);
  };
  sheet.onpointercancel = () => setDrawing(true);
  addEventListener("keydown", ({ key }) => key === "Escape" && setDrawing(false));
  sheet.append(hint);
  map.append(sheet, button);
  // To arrange the map again clears it.
  for (const id of ["layouts", "zoom-reset"]) byId(id).addEventListener("click", () => setDrawing(false));
  setDrawing(false);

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
    regions = place.regions;
    setDrawing(false);
    // A knock-out's figures and its map stand at the top.
    if (place.mapTop !== null && !byId("knockout")) scrollBy(0, mapTop() - place.mapTop);
  });
  tell({ kind: "ready" });
})();
