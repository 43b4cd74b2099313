// Draws the numbers of `explorer_data` with plotly.js, and again whenever a control changes.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("data").textContent);
  const { cuts, grid } = data;
  const slider = byId("frequency");
  const DEPTHS_DB = [20, 40, 60, 80];
  const CONFIG = {
    responsive: true,
    displayModeBar: false, // its buttons lead to the network
    showTips: false,
    scrollZoom: false, // the wheel scrolls the page
    typesetMath: false,
  };

  // plotly reads tags in any text, and %{...} in a template, but shows an entity as it is.
  const literal = (text) => text.replace(/[&<>%]/g, (mark) => `&#${mark.charCodeAt(0)};`);
  const unit = literal(data.unit);
  const axisTitle = (name) => ({ text: `${name[0].toUpperCase()}${name.slice(1)} (°)` });
  const readOut = (...lines) => `${lines.join("<br>")}<extra></extra>`;

  // A list for each frequency, in dB, with null where there is no reading.
  function unpacked(packed) {
    const text = atob(packed);
    const bytes = new DataView(new ArrayBuffer(text.length));
    for (let i = 0; i < text.length; i++) bytes.setUint8(i, text.charCodeAt(i));
    const count = text.length / 2 / data.frequencies.length;
    return data.frequencies.map((_, frequency) =>
      Array.from({ length: count }, (_, point) => {
        const steps = bytes.getInt16(2 * (frequency * count + point), true);
        return steps === data.missing ? null : steps / data.stepsPerDb;
      }),
    );
  }

  // One scale serves every frequency, so that the slider shows the level changing too.
  let peakDb = -Infinity;
  for (const part of grid ? [...cuts, grid] : cuts) {
    part.levels = unpacked(part.levels);
    for (const list of part.levels) {
      for (const level of list) if (level !== null && level > peakDb) peakDb = level;
    }
  }
  const topDb = 5 * Math.ceil((peakDb - 0.05) / 5);

  // The indices of a cut's points, with a full circle's ends joined.
  const around = (cut) => [...cut.angles.keys(), ...(cut.closed ? [0] : [])];

  // Whether one more step would make the angles span `turn`.
  function closes(angles, turn) {
    const span = angles.at(-1) - angles[0];
    return span < turn && turn - span < (1.5 * span) / (angles.length - 1);
  }

  // Each cell's angles and direction, and the four cells round each face of the solid.
  function mesh() {
    const { rings, meridians } = grid;
    const spherical = grid.ringAxis === "theta";
    const angles = rings.flatMap((ring) => meridians.map((meridian) => [meridian, ring]));
    const toward = angles.map(([meridian, ring]) => {
      // A pedestal turns the antenna, not the observer.
      const theta = ((spherical ? ring : ring + 90) * Math.PI) / 180;
      const phi = ((spherical ? meridian : -meridian) * Math.PI) / 180;
      return [Math.sin(theta) * Math.cos(phi), Math.sin(theta) * Math.sin(phi), Math.cos(theta)];
    });
    const table = rings.map((_, row) => meridians.map((_, at) => row * meridians.length + at));
    const bothSigns = spherical && rings[0] === -rings.at(-1);
    if (closes(meridians, 360)) table.forEach((row) => row.push(row[0]));
    else if (bothSigns && closes(meridians, 180)) {
      table.forEach((row, at) => row.push(table.at(-1 - at)[0]));
    }
    if (closes(rings, 360)) table.push(table[0]);
    const faces = table.slice(1).flatMap((row, above) =>
      row.slice(1).map((cell, left) => [table[above][left], table[above][left + 1], cell, row[left]]),
    );
    return { angles, toward, faces };
  }
  const solid = grid && mesh();

  // Points at a radius that is their level. One that is missing has no place.
  function placed(toward, levels, floorDb, lift = 1) {
    const radii = levels.map((level) => (lift * Math.max(level - floorDb, 0)) / (topDb - floorDb));
    const along = (axis) => toward.map((way, i) => (levels[i] === null ? null : way[axis] * radii[i]));
    return { x: along(0), y: along(1), z: along(2) };
  }

  function surface(frequency, floorDb) {
    const levels = grid.levels[frequency];
    const faces = solid.faces.filter((face) => face.every((cell) => levels[cell] !== null));
    const filled = levels.map((level) => level ?? floorDb);
    const corners = (first, second) => faces.flatMap((face) => [face[first], face[second]]);
    return {
      type: "mesh3d",
      ...placed(solid.toward, filled, floorDb),
      i: corners(0, 0),
      j: corners(1, 2),
      k: corners(2, 3),
      intensity: filled,
      cmin: floorDb,
      cmax: topDb,
      colorscale: "Viridis",
      showscale: false,
      lighting: { ambient: 0.85, diffuse: 0.3, specular: 0.05 },
      customdata: solid.angles.map((pair, cell) => [...pair, levels[cell]]),
      hovertemplate: readOut(
        `%{customdata[2]:.2f} ${unit}`,
        `${grid.meridianAxis} %{customdata[0]}°, ${grid.ringAxis} %{customdata[1]}°`,
      ),
    };
  }

  // What the three drawings of a cut have in common.
  function trace(cut, index, frequency, points) {
    return {
      mode: cut.angles.length < 10 ? "lines+markers" : "lines",
      name: literal(cut.name),
      line: { color: data.colours[index], width: 2 },
      customdata: points.map((at) => [cut.angles[at], cut.levels[frequency][at]]),
      hovertemplate: readOut(
        `%{customdata[1]:.2f} ${unit}`,
        `${cut.axis} %{customdata[0]}°, ${literal(cut.name)}`,
      ),
    };
  }

  function drawSolid(frequency, floorDb) {
    const lines = cuts.map((cut, index) => {
      const points = around(cut);
      const toward = points.map((at) => cut.toward[at]);
      const levels = points.map((at) => cut.levels[frequency][at]);
      return {
        ...trace(cut, index, frequency, points),
        ...placed(toward, levels, floorDb, 1.005), // just clear of the surface
        type: "scatter3d",
        line: { color: data.colours[index], width: 4 },
        marker: { size: 2 },
      };
    });
    const axes = ["x", "y", "z"].map((name) => ({
      type: "scatter3d",
      mode: "lines+text",
      ...{ x: [0, 0], y: [0, 0], z: [0, 0], [name]: [0, 1.1] },
      text: ["", name],
      line: { color: "#777", width: 2 },
      hoverinfo: "skip",
    }));
    const hidden = () => ({ visible: false, showspikes: false, range: [-1.25, 1.25] });
    draw("solid", [...(grid ? [surface(frequency, floorDb)] : []), ...lines, ...axes], {
      margin: { l: 0, r: 0, t: 0, b: 0 },
      showlegend: false,
      scene: {
        xaxis: hidden(),
        yaxis: hidden(),
        zaxis: hidden(),
        aspectmode: "cube",
        camera: byId("solid").layout?.scene.camera ?? { eye: { x: 0.75, y: 0.95, z: 0.6 } },
      },
    });
  }

  function drawCuts(frequency, floorDb) {
    const axes = new Set(cuts.map((cut) => cut.axis));
    const clipped = (level) => (level === null ? null : Math.max(level, floorDb));
    const polar = cuts.map((cut, index) => ({
      ...trace(cut, index, frequency, around(cut)),
      type: "scatterpolar",
      theta: around(cut).map((at) => cut.angles[at]),
      r: around(cut).map((at) => clipped(cut.levels[frequency][at])),
    }));
    const spokes = Array.from({ length: 12 }, (_, i) => 30 * i);
    draw("polar", polar, {
      margin: { l: 45, r: 45, t: 30, b: 30 },
      showlegend: false,
      uirevision: floorDb,
      polar: {
        radialaxis: {
          range: [floorDb, topDb],
          tickvals: [1, 2, 3, 4].map((ring) => floorDb + (ring * (topDb - floorDb)) / 4),
          angle: -75,
          tickangle: -75, // against the axis, so upright
          showline: false,
          ticks: "",
        },
        angularaxis: {
          rotation: cuts[0].axis === "elevation" ? 0 : 90,
          tickvals: spokes,
          ticktext: spokes.map((angle) => (angle > 180 ? `−${360 - angle}°` : `${angle}°`)),
        },
      },
    });
    const straight = cuts.map((cut, index) => ({
      ...trace(cut, index, frequency, [...cut.angles.keys()]),
      x: cut.angles,
      y: cut.levels[frequency].map(clipped),
    }));
    draw("cuts", straight, {
      showlegend: true,
      legend: { orientation: "h", y: 1, yanchor: "bottom" },
      hovermode: "x",
      uirevision: floorDb,
      xaxis: { title: axisTitle(axes.size === 1 ? cuts[0].axis : "angle"), zeroline: false },
      yaxis: { title: { text: literal(data.levelLabel) }, range: [floorDb, topDb + 1], zeroline: false },
    });
  }

  // Of a sphere, both angles at this frequency. Of one cut, its angle against every frequency.
  function drawMap(frequency, floorDb) {
    const heat = {
      type: "heatmap",
      zmin: floorDb,
      zmax: topDb,
      colorscale: "Viridis",
      colorbar: { title: { text: unit }, thickness: 12 },
      hoverongaps: false,
    };
    const level = `%{z:.2f} ${unit}`;
    const axis = (title) => ({ title, showgrid: false, zeroline: false });
    const layout = { plot_bgcolor: "#e4e4e4" };
    if (grid) {
      const width = grid.meridians.length;
      heat.x = grid.meridians;
      heat.y = grid.rings;
      heat.z = grid.rings.map((_, row) => grid.levels[frequency].slice(row * width, (row + 1) * width));
      heat.hovertemplate = readOut(level, `${grid.meridianAxis} %{x}°, ${grid.ringAxis} %{y}°`);
      layout.xaxis = axis(axisTitle(grid.meridianAxis));
      layout.yaxis = axis(axisTitle(grid.ringAxis));
      layout.yaxis.autorange = grid.ringAxis === "theta" ? "reversed" : true;
    } else {
      const { label, values } = data.frequencyAxis;
      heat.x = cuts[0].angles;
      heat.y = values;
      heat.z = cuts[0].levels;
      heat.hovertemplate = readOut(level, `${cuts[0].axis} %{x}°`, `${label} %{y}`);
      layout.xaxis = axis(axisTitle(cuts[0].axis));
      layout.yaxis = axis({ text: label });
      const at = values[frequency];
      const line = { color: "white", width: 1 };
      layout.shapes = [{ type: "line", xref: "paper", x0: 0, x1: 1, y0: at, y1: at, line }];
    }
    draw("map", [heat], layout);
  }

  function draw(id, traces, layout) {
    const usual = {
      font: { family: "system-ui, sans-serif" },
      margin: { l: 60, r: 10, t: 25, b: 45 },
      hoverlabel: { bgcolor: "white", font: { color: "#1a1a1a" } },
      uirevision: "kept", // a zoom or a turn outlasts the slider
    };
    Plotly.react(id, traces, { ...usual, ...layout }, CONFIG);
  }

  function showFigures(frequency) {
    const rows = data.figures[frequency].map(([name, text]) => {
      const row = document.createElement("tr");
      row.appendChild(document.createElement("th")).textContent = name;
      row.insertCell().textContent = text;
      return row;
    });
    byId("figures").replaceChildren(...rows);
    byId("tuning").querySelector("output").textContent = data.frequencies[frequency];
    slider.setAttribute("aria-valuetext", data.frequencies[frequency]);
  }

  // However fast the slider moves, the plots are drawn once a frame.
  let waiting = false;
  function update() {
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      const frequency = slider.valueAsNumber;
      const floorDb = topDb - byId("depth").value;
      showFigures(frequency);
      drawCuts(frequency, floorDb);
      if (!byId("map").hidden) drawMap(frequency, floorDb);
      drawSolid(frequency, floorDb);
    });
  }

  slider.max = data.frequencies.length - 1;
  slider.value = data.opening;
  for (const depth of DEPTHS_DB) {
    byId("depth").add(new Option(`${depth} dB`, depth, false, depth === data.rangeDb));
  }
  byId("note").textContent = data.note;
  byId("tuning").hidden = data.frequencies.length < 2;
  byId("map").hidden = !grid && data.frequencies.length < 2;
  byId("explorer").hidden = false;
  byId("controls").addEventListener("input", update);
  update();
})();
