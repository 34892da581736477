// Sliders over frames that the server has computed. Nothing is asked of it until one is let go.
// `chart` and `gallery` are those files' components: see player.py.

const FRAME_MS = 200;
const SETTLE_MS = 200; // keys come in bursts

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

// The parent's first `count` children, made where they are missing. Reusing them avoids flicker.
function children(parent, count, make) {
  while (parent.children.length > count) parent.lastChild.remove();
  while (parent.children.length < count) make(parent);
  return [...parent.children];
}

function changed(first, changes) {
  const root = { frame: structuredClone(first) };
  for (const [path, value] of changes) {
    const keys = ["frame", ...path];
    const last = keys.pop();
    keys.reduce((part, key) => part[key], root)[last] = value;
  }
  return root.frame;
}

class Reel {
  frames = new Map(); // from a place to a function that gives its frame
  ending = new AbortController();

  constructor(token) {
    this.token = token;
  }

  async load(place, onFrames) {
    if (this.loading || this.isWhole) return;
    this.loading = true;
    try {
      const reply = await fetch(`frames/${this.token}?at=${place}`, { signal: this.ending.signal });
      if (reply.status !== 200) return;
      const reader = reply.body.pipeThrough(new TextDecoderStream()).getReader();
      let first, rest = "";
      for (let part; !(part = await reader.read()).done; ) {
        const lines = (rest + part.value).split("\n");
        rest = lines.pop();
        for (const [at, content] of lines.map((line) => JSON.parse(line))) {
          const changes = first ? content : [];
          first ??= content;
          this.frames.set(`${at}`, () => changed(first, changes));
        }
        onFrames();
      }
      this.isWhole = true;
    } catch {
      // Letting go of a slider still brings its frame, and tries this again.
    } finally {
      this.loading = false;
      onFrames();
    }
  }
}

class Player {
  held = {}; // what the user has set, by the slider's key

  constructor(parent) {
    this.root = add(parent, "div", { className: "picard-player" });
    this.bar = add(this.root, "div", { className: "picard-sliders" });
    this.stage = add(this.root, "div", { className: "picard-stage" });
    this.root.player = this;
    const observer = new ResizeObserver(() => {
      if (this.root.isConnected) return;
      observer.disconnect();
      clearInterval(this.playing);
      this.reel.ending.abort();
    });
    observer.observe(this.root);
  }

  update(component) {
    const { reel, sliders, place, frame } = component.data;
    this.component = component;
    if (this.reel?.token !== reel) {
      this.reel?.ending.abort();
      this.reel = new Reel(reel);
    }
    this.reel.frames.set(`${place}`, () => frame);
    if (this.built !== JSON.stringify(sliders)) {
      this.built = JSON.stringify(sliders);
      this.pause();
      this.bar.replaceChildren();
      this.sliders = sliders.map((slider) => this.build(slider));
    }
    this.sliders.forEach(({ key, values, input }, n) => {
      const own = values.indexOf(this.held[key]); // the server's reply may be behind the hand
      input.value = own < 0 ? place[n] : own;
    });
    this.show();
    this.reel.load(place, () => this.showSoon());
  }

  build(described) {
    const box = add(this.bar, "div", { className: "picard-slider" });
    const slider = { ...described };
    if (slider.plays) {
      const button = (textContent, onclick) => add(add(box, "button", { type: "button", onclick }), "span", { textContent });
      this.playLabel = button("Play", () => (this.playing ? this.stop() : this.play(slider)));
      button("Step", () => {
        this.move(slider, slider.input.valueAsNumber + 1);
        this.stop();
      });
    }
    const label = add(box, "label");
    const heading = add(label, "div", { textContent: `${slider.label}: ` });
    slider.shown = add(heading, "b");
    slider.input = add(label, "input", { type: "range", min: 0, max: slider.values.length - 1, step: 1 });
    slider.input.setAttribute("aria-label", slider.label);
    slider.input.setAttribute("aria-description", slider.help);
    slider.input.oninput = () => {
      if (slider.plays) this.pause();
      this.move(slider, slider.input.valueAsNumber);
    };
    slider.input.onchange = () => this.report();
    add(label, "small", { textContent: slider.help });
    return slider;
  }

  get place() {
    return `${this.sliders.map(({ input }) => input.value)}`;
  }

  move(slider, index) {
    clearTimeout(this.reporting);
    slider.input.value = index;
    this.held[slider.key] = slider.values[slider.input.value];
    this.showSoon();
  }

  play(slider) {
    const { input } = slider;
    if (input.value === input.max) this.move(slider, 0);
    this.playLabel.textContent = "Pause";
    this.playing = setInterval(() => {
      const isThere = this.reel.frames.has(this.place);
      if (input.value === input.max || !(isThere || this.reel.loading)) this.stop();
      else if (isThere) this.move(slider, input.valueAsNumber + 1);
    }, FRAME_MS);
  }

  pause() {
    clearInterval(this.playing);
    this.playing = undefined;
    if (this.playLabel) this.playLabel.textContent = "Play";
  }

  stop() {
    this.pause();
    this.report();
  }

  report() {
    clearTimeout(this.reporting);
    this.reporting = setTimeout(() => {
      if (!this.root.isConnected) return;
      const address = new URL(location);
      for (const { key, inLink } of this.sliders) if (inLink && key in this.held) address.searchParams.set(key, this.held[key]);
      history.replaceState(history.state, "", address);
      this.component.setStateValue("held", { ...this.held });
    }, SETTLE_MS);
  }

  showSoon() {
    this.soon ??= requestAnimationFrame(() => {
      this.soon = undefined;
      this.show();
    });
  }

  show() {
    for (const { input, shown, names, values } of this.sliders) {
      shown.textContent = names[input.value] ?? values[input.value];
      input.setAttribute("aria-valuetext", shown.textContent);
    }
    const frame = this.reel.frames.get(this.place);
    this.stage.setAttribute("aria-busy", !frame);
    this.root.dataset.loaded = Boolean(this.reel.isWhole);
    const theme = getComputedStyle(this.root).getPropertyValue("--st-text-color");
    const wanted = `${this.reel.token} ${this.place} ${theme}`;
    if (!frame || this.drawn === wanted) return;
    this.drawn = wanted;
    this.nSounds = 0;
    const rows = frame();
    children(this.stage, rows.length, (stage) => add(stage, "div")).forEach((row, n) => {
      const make = () => children(add(row, "div"), 4, (cell) => add(cell, "div"));
      children(row, rows[n].length, make).forEach((cell, m) => this.fill(cell, rows[n][m]));
    });
  }

  fill(cell, { name, figure, cards, sounds, text, share }) {
    const [plot, grid, list, words] = cell.children;
    cell.style.flexGrow = share;
    if (figure) {
      const data = { figure: JSON.stringify(figure), height: figure.layout.height, name, view: this.component.data.view };
      chart({ parentElement: plot, data });
    } else plot.replaceChildren();
    if (cards.length) gallery({ parentElement: grid, data: { items: cards } });
    else grid.replaceChildren();
    const newSound = () => {
      const item = add(list, "div");
      add(item, "small");
      add(item, "audio", { controls: true, preload: "none" });
    };
    children(list, sounds.length, newSound).forEach(({ children: [caption, audio] }, n) => {
      caption.textContent = sounds[n];
      audio.setAttribute("aria-label", `${name} ${n}`);
      audio.src = `frames/${this.reel.token}/${this.nSounds++}?at=${this.place}`;
    });
    words.replaceChildren();
    text.split("**").forEach((textContent, n) => add(words, n % 2 ? "b" : "span", { textContent }));
  }
}

export default function (component) {
  const { parentElement } = component;
  (parentElement.querySelector(".picard-player")?.player ?? new Player(parentElement)).update(component);
}
