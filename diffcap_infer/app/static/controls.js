// What typing, pasting, clicking and the arrow keys do.
"use strict";

function valueOf(control) {
  if (control.hasAttribute("data-several")) {
    const boxes = [...document.getElementsByName(control.name)];
    return boxes.filter((box) => box.checked).map((box) => box.value);
  }
  return control.type === "checkbox" && !control.checked ? "" : control.value;
}

function changed(control, delay) {
  if (control.id === "paste" || control.id === "protein") pasteChanged = true;
  else if (control.name) changes[control.name] = valueOf(control);
  sendSoon(delay);
}

function setRow(box, out) {
  box.checked = out;
  changed(box);
}

addEventListener("input", ({ target, inputType }) =>
  changed(target, inputType && inputType !== "insertFromPaste" ? TYPING_MS : 0),
);

// Cells can be pasted anywhere on the page, as long as that overwrites nothing.
addEventListener("paste", (event) => {
  const box = document.getElementById("paste");
  if (!box || event.target.matches?.("textarea, input:not([type])")) return;
  if (box.value.trim()) return tell("To replace the pasted cells, select them in their box and paste there.");
  box.value = event.clipboardData.getData("text/plain");
  changed(box);
});

addEventListener("click", async ({ target }) => {
  const mark = target.closest("[data-row]");
  if (mark) {
    const box = document.getElementById(`row-${mark.dataset.row}`);
    return setRow(box, !box.checked);
  }
  const button = target.closest("button");
  if (!button) return;
  const { post: path, confirm: question, copy, dismiss, ...query } = button.dataset;
  if (button.id === "bring-back") {
    for (const box of document.querySelectorAll("#rows :checked")) setRow(box, false);
  } else if (dismiss !== undefined) {
    tell("");
  } else if (copy) {
    getSelection().selectAllChildren(document.getElementById(copy));
    await navigator.clipboard.writeText(document.getElementById(copy).textContent);
    button.textContent = "Copied";
  } else if (path && (!question || confirm(question))) {
    act(path, query);
  }
});

// The table is one stop for the Tab key.
addEventListener("keydown", (event) => {
  const row = event.target.closest?.("#rows tr");
  const side = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
  if (!row || !side) return;
  event.preventDefault();
  row[side]?.querySelector("input").focus();
});
