// A button with data-copy-rich copies that element, so that a word processor keeps its table,
// its italics and its subscripts.
"use strict";

function asMarkup(element) {
  return element.innerHTML
    .replace(/<(\/?)var>/g, "<$1i>")
    .replace(/<table[^>]*>/, '<table border="1" cellpadding="4" style="border-collapse:collapse">')
    // This keeps Excel from reading a name as a formula or a date.
    .replace(/<(td|th)(?=[ >])/g, `<$1 style='mso-number-format:"\\@"'`);
}

function asText(element) {
  return element.innerText.trim().replace(/(^|\t)(?=[=+@-])/gm, "$1'");
}

addEventListener("click", ({ target }) => {
  const button = target.closest("[data-copy-rich]");
  if (!button) return;
  const element = document.getElementById(button.dataset.copyRich);
  const fill = (event) => {
    event.clipboardData.setData("text/html", `<meta charset="utf-8">${asMarkup(element)}`);
    event.clipboardData.setData("text/plain", asText(element));
    event.preventDefault();
  };
  // Unlike navigator.clipboard, this works in a report that is opened as a file or in a sandbox.
  getSelection().selectAllChildren(element);
  addEventListener("copy", fill);
  const copied = document.execCommand("copy");
  removeEventListener("copy", fill);
  if (copied) getSelection().removeAllRanges();
  button.dataset.words ??= button.textContent;
  button.textContent = copied ? "Copied" : "Now press Ctrl+C";
  setTimeout(() => (button.textContent = button.dataset.words), 2000);
});
