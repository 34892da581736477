// Streamlit's sliders say nothing until they are released. These draw the nearest finished curve
// into the chart while they are dragged, and tell the server on release.

function nearest(curves, place) {
  const distance = (curve) => Math.hypot(...curve.place.map((value, k) => value - place[k]));
  return curves.reduce((best, curve) => (distance(curve) < distance(best) ? curve : best));
}

function preview(box) {
  const { sliders, curves, chart } = box.component.data;
  const plot = document.querySelector(`.picard-chart[aria-label="${chart}"]`);
  const trace = plot?.data?.findIndex((line) => line.meta === "nearest") ?? -1;
  if (trace < 0 || !curves.length) return;
  const curve = nearest(curves, sliders.map((slider, k) => slider.places[box.inputs[k].value]));
  window.Plotly.restyle(plot, { y: [curve.y], name: curve.name, visible: true }, [trace]);
}

function label(box) {
  box.component.data.sliders.forEach((slider, k) => {
    const input = box.inputs[k];
    input.parentElement.querySelector("output").textContent = slider.values[input.value];
    input.setAttribute("aria-valuetext", slider.values[input.value]);
  });
}

function build(box) {
  box.inputs = box.component.data.sliders.map((slider) => {
    const field = document.createElement("label");
    field.innerHTML = "<span><b></b> = <output></output></span><input type='range' min='0'><small></small>";
    field.querySelector("b").textContent = slider.name;
    field.querySelector("small").textContent = slider.help;
    const input = field.querySelector("input");
    input.max = slider.values.length - 1;
    input.value = slider.position;
    input.setAttribute("aria-label", slider.name);
    input.addEventListener("input", () => {
      clearTimeout(box.timer);
      label(box);
      preview(box);
    });
    input.addEventListener("change", () => {
      // Each arrow key is a change, and only the last of a run of them is worth a fit.
      clearTimeout(box.timer);
      const positions = box.inputs.map((each) => Number(each.value));
      box.timer = setTimeout(() => box.component.setTriggerValue("release", positions), 150);
    });
    box.append(field);
    return input;
  });
  label(box);
}

export default function (component) {
  let box = component.parentElement.querySelector(".picard-sliders");
  if (!box) {
    box = document.createElement("div");
    box.className = "picard-sliders";
    component.parentElement.append(box);
  }
  box.component = component;
  if (!box.inputs) build(box);
}
