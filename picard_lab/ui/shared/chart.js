// One Plotly div for the life of the component: Plotly.react updates it in place, so live curves
// neither flicker nor lose their zoom.

function loadPlotly() {
  window.picardLabPlotly ??= new Promise((resolve, reject) => {
    const script = document.createElement("script");
    script.src = "assets/plotly.min.js";
    script.onload = () => resolve(window.Plotly);
    script.onerror = () => {
      window.picardLabPlotly = undefined;
      reject(new Error("Plotly did not load."));
    };
    document.head.append(script);
  });
  return window.picardLabPlotly;
}

function themed(layout, div) {
  const style = getComputedStyle(div);
  const token = (name) => style.getPropertyValue(`--st-${name}`).trim();
  const axis = { gridcolor: "rgba(128,128,128,0.2)", title: { font: { size: 13 } }, minorloglabels: "complete" };
  const template = {
    layout: {
      font: { color: token("text-color"), family: token("font"), size: 13 },
      paper_bgcolor: token("background-color"),
      plot_bgcolor: token("background-color"),
      xaxis: axis,
      yaxis: axis,
    },
  };
  return { ...layout, template };
}

function narrowed(layout) {
  layout.legend ??= { orientation: "h", y: -0.25 }; // at the side, it would leave no room
  for (const [part, changes] of Object.entries(layout.meta?.narrow ?? {})) Object.assign(layout[part], changes);
  return layout;
}

function saveButton(Plotly, format, filename) {
  return {
    name: `Save as ${format.toUpperCase()}`,
    icon: format === "png" ? Plotly.Icons.camera : Plotly.Icons.disk,
    click: (div) => {
      const size = { width: div.clientWidth, height: div.clientHeight };
      Plotly.downloadImage(div, { format, filename, ...size, scale: format === "png" ? 2 : 1 });
    },
  };
}

// Plotly draws powers of ten a quarter larger than other type.
const POWERS = { tickfont: { size: 13 / 1.25 } };

// A wide log axis has ticks only at powers of ten. A narrow one has plain numbers, and not "5x10".
function logFormats(div) {
  const axes = Object.entries(div._fullLayout).filter(([name, axis]) => /^[xy]axis/.test(name) && axis.type === "log");
  const format = ({ range: [from, to], dtick, _length }) => {
    const decades = Math.abs(to - from);
    if (decades > 2.5) return { ...POWERS, nticks: Math.ceil(Math.min(decades, _length / 32)) };
    return typeof dtick === "string" ? { tickformat: Math.min(from, to) < -4 ? "~e" : ",~r" } : POWERS;
  };
  return Object.fromEntries(axes.map(([name, axis]) => [name, format(axis)]));
}

function withFormats(layout, formats = {}) {
  const axes = Object.entries(layout).filter(([, axis]) => axis?.type === "log");
  return { ...layout, ...Object.fromEntries(axes.map(([name, axis]) => [name, { ...(formats[name] ?? POWERS), ...axis }])) };
}

async function draw(div) {
  const Plotly = await loadPlotly();
  // What is on the screen is painted first.
  if (div.getBoundingClientRect().top > innerHeight) await new Promise((go) => requestAnimationFrame(() => setTimeout(go)));
  if (!div.isConnected || !div.clientWidth) return; // hidden: the observer draws it once shown
  const { data } = div.component;
  // Most reruns leave most charts as they are.
  const look = [data.figure, data.view, div.clientWidth, getComputedStyle(div).getPropertyValue("--st-text-color")];
  if (div.drawn?.every((part, place) => part === look[place])) return;
  div.drawn = look;
  const figure = JSON.parse(data.figure);
  const buttons = [
    [saveButton(Plotly, "png", data.name), saveButton(Plotly, "svg", data.name)],
    ["zoom2d", "pan2d", "autoScale2d"],
  ];
  const fitted = div.clientWidth < 560 ? narrowed(figure.layout) : figure.layout;
  const layout = themed({ ...fitted, width: div.clientWidth, uirevision: data.view }, div);
  div.config ??= { displaylogo: false, modeBarButtons: buttons, doubleClick: "autosize", showTips: false };
  // Plotly writes the zoom into the layout that it is given, and forgets it if it gets that back.
  const react = () => Plotly.react(div, figure.data, withFormats(structuredClone(layout), div.formats), div.config);
  await react();
  const formats = logFormats(div);
  if (JSON.stringify(formats) !== JSON.stringify(div.formats ?? {})) {
    div.formats = formats;
    await react();
  }
  if (div.listening) return;
  div.listening = true;
  div.on("plotly_click", ({ points: [point] }) => {
    const { data, setTriggerValue } = div.component;
    if (data.clicks) setTriggerValue("click", { x: point.x, y: point.y, trace: point.curveNumber, id: point.customdata ?? null });
  });
  div.on("plotly_relayout", (change) => {
    const { data, setStateValue, setTriggerValue } = div.component;
    if (data.drags && "xaxis.range[0]" in change) setTriggerValue("drag", [...div.layout.xaxis.range]);
    if (!data.zooms) return;
    if (change["xaxis.autorange"]) setStateValue("zoom", { view: data.view, span: null });
    else if ("xaxis.range[0]" in change) setStateValue("zoom", { view: data.view, span: div.layout.xaxis.range });
  });
}

export default function (component) {
  let div = component.parentElement.querySelector(".picard-chart");
  if (!div) {
    div = document.createElement("div");
    div.className = "picard-chart";
    div.setAttribute("role", "figure");
    component.parentElement.append(div);
    let width = div.clientWidth;
    const observer = new ResizeObserver(() => {
      if (!div.isConnected) {
        observer.disconnect();
        window.Plotly?.purge(div);
      } else if (div.clientWidth !== width) {
        width = div.clientWidth;
        draw(div);
      }
    });
    observer.observe(div);
  }
  div.component = component;
  div.style.height = `${component.data.height}px`;
  div.setAttribute("aria-label", component.data.name);
  draw(div);
}
