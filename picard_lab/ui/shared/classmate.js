// Tells the server which page is open, and hears of the teacher's offers and revealed answers.

const NEWS_MS = 2000;

function showOffer(offer) {
  let banner = document.querySelector(".picard-offer");
  const isNew = offer && sessionStorage.picardOffer !== offer.id;
  if (isNew && banner?.dataset.id === offer.id) return;
  banner?.remove();
  if (!isNew) return;
  const answered = () => {
    sessionStorage.picardOffer = offer.id;
    banner.hidden = true;
  };
  const make = (tag, properties) => Object.assign(document.createElement(tag), properties);
  banner = make("div", { className: "picard-offer", role: "status" });
  banner.dataset.id = offer.id;
  banner.append(
    make("span", { textContent: `Your teacher is at: ${offer.label}` }),
    make("a", { href: offer.link, textContent: "Follow", onclick: answered }),
    make("button", { type: "button", textContent: "Not now", onclick: answered }),
  );
  document.body.append(banner);
}

async function listen(state) {
  try {
    const lesson = new URLSearchParams(location.search).get("lesson") ?? "";
    const at = encodeURIComponent(`${location.pathname.slice(1)}/${lesson}`);
    const news = await (await fetch(`class/news?at=${at}`)).json();
    const { data, setTriggerValue } = state.component;
    showOffer(news.offer);
    // The class has ended, and what this page shows was deleted.
    if (news.endings > state.endings && !data.isTeacher) location.assign("Learn");
    state.endings = news.endings;
    if (news.reveals !== data.reveals && document.querySelector(".st-key-held-back")) setTriggerValue("revealed", news.reveals);
  } catch {
    // The network is away for a moment, and Streamlit says so itself.
  }
  setTimeout(listen, NEWS_MS, state);
}

export default function (component) {
  const isFirst = !window.picardClassmate;
  (window.picardClassmate ??= { endings: component.data.endings }).component = component;
  if (isFirst) listen(window.picardClassmate);
}
