// Starts a download, once for each address.

export default function ({ data: { url } }) {
  if (window.picardLabSaved === url) return;
  window.picardLabSaved = url;
  Object.assign(document.createElement("a"), { href: url, download: "" }).click();
}
