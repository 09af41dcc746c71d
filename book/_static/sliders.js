// Brings to life the figures that booktools.sliders writes. The sliders are the browser's own,
// so they work with a keyboard and a screen reader.
document.addEventListener("DOMContentLoaded", () => {
  const add = (parent, tag, properties = {}) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));

  for (const box of document.querySelectorAll("div.sliders")) {
    const { sliders, views, layout } = JSON.parse(box.querySelector("script").textContent);
    box.classList.add("live");
    const plot = add(box, "div", { className: "plot", role: "img" });
    const controls = sliders.map(({ label, stops, start }) => {
      const row = add(box, "label");
      add(row, "span", { textContent: label });
      const input = add(row, "input", { type: "range", min: 0, max: stops.length - 1, value: start });
      return { input, stops, shown: add(row, "strong") };
    });
    const sentence = add(box, "p", { ariaLive: "polite" });

    const draw = () => {
      const view = views[controls.map(({ input }) => input.value).join()];
      for (const { input, stops, shown } of controls) {
        shown.textContent = input.ariaValueText = stops[input.value];
      }
      sentence.textContent = plot.ariaLabel = view.sentence;
      const frame = {
        height: 340,
        margin: { l: 55, r: 10, t: 30, b: layout.xaxis.visible === false ? 10 : 50 },
        legend: { orientation: "h", y: 1, yanchor: "bottom" },
        font: { size: 14, color: "#222" },
        dragmode: false,
      };
      Plotly.react(plot, view.traces, { ...frame, ...layout },
        { displayModeBar: false, responsive: true, typesetMath: false });
    };
    box.addEventListener("input", draw);
    draw();
  }
});
