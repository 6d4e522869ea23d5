// Where a layout puts the nodes in the element `map`, and the land that is drawn behind them.

const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

// Miller's projection, in degrees, which is fair to regions and to the whole world alike.
const projected = ([lon, lat]) => [lon, 1.25 * Math.asinh(Math.tan(0.8 * lat * Math.PI / 180)) * 180 / Math.PI];

// Detail well below a pixel only slows the drawing.
function thinned(ring, step) {
  let kept = [Infinity, Infinity];
  return ring.filter((point) => Math.hypot(point[0] - kept[0], point[1] - kept[1]) >= step && (kept = point));
}

function outlines([[west], [east]]) {
  const world = JSON.parse(byId("world").textContent);
  const margin = Math.max(40, (east - west) / 2);
  const polygons = [];
  for (const { geometry } of topojson.feature(world, world.objects.countries).features) {
    for (const rings of geometry.type === "Polygon" ? [geometry.coordinates] : geometry.coordinates) {
      // A ring that crosses the 180th meridian must not jump across the map.
      let last = rings[0][0][0];
      const unbroken = rings.map((ring) => thinned(ring.map(([lon, lat]) => {
        last = lon - 360 * Math.round((lon - last) / 360);
        return projected([last, lat]);
      }), (east - west) / 1800));
      const xs = unbroken[0].map(([x]) => x);
      for (const turn of rings[0][0][1] > -60 ? [-360, 0, 360, 720] : []) {
        if (largest(xs) + turn > west - margin && turn - largest(xs.map((x) => -x)) < east + margin) {
          polygons.push(unbroken.map((ring) => ring.map(([x, y]) => [x + turn, y])));
        }
      }
    }
  }
  return polygons;
}

function framed(layout) {
  const { clientWidth: width, clientHeight: height } = byId("map");
  const aspect = width / height;
  if (layout.kind === "tiers") {
    const points = layout.points.map(([x, y]) => [100 * aspect * x, 3 + 90 * y]);
    return { points, box: [[0, 100], [100 * aspect, 0]] };
  }
  const points = layout.points.map((point) => point && (layout.kind === "map" ? projected(point) : point));
  const [xs, ys] = [0, 1].map((axis) => points.filter(Boolean).map((point) => point[axis]));
  const [[x, across], [y, down]] = [xs, ys].map((values) => {
    const [low, high] = [-largest(values.map((value) => -value)), largest(values)];
    return [(low + high) / 2, high - low];
  });
  const half = 0.59 * Math.max(across / aspect, down, layout.kind === "map" ? 0.5 : 0) || 1;
  return { points, box: [[x - half * aspect, y + half], [x + half * aspect, y - half]] };
}

// The `geo` option of a chart.
function backdrop(layout, box) {
  const isMap = layout.kind === "map";
  if (!echarts.getMap(layout.kind)) {
    const geometry = { type: "MultiPolygon", coordinates: isMap ? outlines(box) : [] };
    const features = geometry.coordinates.length ? [{ type: "Feature", properties: { name: "land" }, geometry }] : [];
    echarts.registerMap(layout.kind, { type: "FeatureCollection", features });
  }
  byId("map").style.background = isMap ? "#dfeaf4" : "#f8fafc";
  return {
    map: layout.kind, boundingCoords: box, aspectScale: 1, preserveAspect: true, left: 0, right: 0, top: 0, bottom: 0,
    roam: true, roamTrigger: "global", scaleLimit: { min: 0.5, max: 500 }, silent: true,
    itemStyle: { areaColor: "#fcfcf9", borderColor: "#c5d0db", borderWidth: 0.6 },
  };
}
