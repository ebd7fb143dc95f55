// What typing, pasting, clicking and the arrow keys do.
"use strict";

const OCCUPIED =
  "To replace the pasted cells, select them in their box and paste there. To add to them, press “Paste another table”.";

function valueOf(control) {
  if (control.hasAttribute("data-several")) {
    const boxes = [...document.getElementsByName(control.name)];
    return boxes.filter((box) => box.checked).map((box) => box.value);
  }
  return control.type === "checkbox" && !control.checked ? "" : control.value;
}

// Tab stops as wide as the widest cell near the top keep the pasted columns in line.
function alignColumns() {
  const box = document.getElementById("paste");
  if (!box) return;
  const cells = box.value.slice(0, 2000).split(/[\t\n]/);
  const widest = Math.max(...cells.map((cell) => cell.length));
  box.style.tabSize = widest ? Math.min(widest + 3, 36) : "";
}
alignColumns();

function changed(control, delay) {
  if (control.id === "paste") alignColumns();
  if (control.id === "paste" || control.id === "protein") pasteChanged = true;
  else if (control.name) changes[control.name] = valueOf(control);
  sendSoon(delay);
}

function setRow(box, out) {
  box.checked = out;
  changed(box);
}

addEventListener("input", ({ target, inputType }) => {
  if (target.hasAttribute("data-query")) return choose(target.id, target.value);
  const pasted = inputType === "insertFromPaste";
  // A whole table is known by its headers, so show those and not its last rows.
  if (pasted && target.id === "paste" && target.selectionEnd === target.value.length) {
    requestAnimationFrame(() => target.scrollTo(0, 0));
  }
  changed(target, inputType && !pasted ? TYPING_MS : 0);
});

// Cells can be pasted anywhere on the page, as long as that overwrites nothing.
addEventListener("paste", (event) => {
  const box = document.getElementById("paste");
  if (!box || event.target.matches?.("textarea, input:not([type])")) return;
  if (box.value.trim()) return tell(OCCUPIED);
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
  } else if (button.id === "tick-all") {
    const boxes = [...button.parentNode.querySelectorAll("input")];
    boxes.forEach((box, index) => (box.checked = index > 0));
    changed(boxes[0]);
  } else if (button.id === "drop-starred") {
    changed(button);
  } else if (button.id === "another") {
    act(path, {}, () => {
      const box = document.getElementById("paste");
      box.value = "";
      alignColumns();
      box.focus();
    });
  } else if (dismiss !== undefined) {
    tell("");
  } else if (copy) {
    getSelection().selectAllChildren(document.getElementById(copy));
    await navigator.clipboard.writeText(document.getElementById(copy).textContent);
    button.textContent = "Copied";
    setTimeout(() => (button.textContent = "Copy"), 2000);
  } else if (path && (!question || confirm(question))) {
    act(path, query);
  }
});

addEventListener("keydown", ({ key, ctrlKey, metaKey }) => {
  if (key === "Enter" && (ctrlKey || metaKey)) document.getElementById("fit")?.click();
  if (key === "Escape") tell("");
});

// The table is one stop for the Tab key.
addEventListener("keydown", (event) => {
  const row = event.target.closest?.("#rows tr");
  const side = { ArrowDown: "nextElementSibling", ArrowUp: "previousElementSibling" }[event.key];
  if (!row || !side) return;
  event.preventDefault();
  row[side]?.querySelector("input").focus();
});
