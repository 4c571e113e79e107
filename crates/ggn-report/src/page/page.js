"use strict";
// Each member is [the number of its family, name, line, equation]. Only a batch of them is ever in the document.
const BATCH = 200;
const element = (id) => document.getElementById(id);
const members = JSON.parse(element("data").textContent);
let lowered = null;
let family = null;
let found = members;

function addRows() {
  const rows = element("rows");
  for (const [, name, line, equation] of found.slice(rows.rows.length, rows.rows.length + BATCH)) {
    const row = rows.insertRow();
    for (const text of [name, line || "", equation]) row.insertCell().textContent = text;
  }
  element("more").hidden = rows.rows.length >= found.length;
}

function filter() {
  const words = element("filter").value.toLowerCase().split(/\s+/).filter(Boolean);
  if (words.length) lowered ??= members.map(([, name, , equation]) => `${name} ${equation}`.toLowerCase());
  found = members.filter(([own], k) => (family ?? own) === own && words.every((word) => lowered[k].includes(word)));
  element("count").textContent = `${found.length} of ${members.length}`;
  element("all").hidden = family === null;
  element("rows").replaceChildren();
  addRows();
}

function choose(number) {
  family = number;
  filter();
  element("members").scrollIntoView();
}

element("filter").addEventListener("input", filter);
element("more").addEventListener("click", addRows);
element("all").addEventListener("click", () => choose(null));
for (const button of document.querySelectorAll("[data-part]")) {
  button.addEventListener("click", () => choose(Number(button.dataset.part)));
}
filter();
