"use strict";
const MOST_PIXELS = 16000; // along a side; browsers refuse a larger canvas

// The tree as it is shown, with its styles and without the areas that only catch clicks.
function picture() {
  const svg = find("#tree").cloneNode(true);
  svg.querySelectorAll(".target").forEach((target) => target.remove());
  add(svg, "style", find("#tree-style").textContent);
  return new Blob([new XMLSerializer().serializeToString(svg)], { type: "image/svg+xml" });
}

function save(content, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(content), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

async function savePng() {
  const image = Object.assign(new Image(), { src: URL.createObjectURL(picture()) });
  await image.decode();
  const scale = Math.min(3, MOST_PIXELS / Math.max(image.width, image.height));
  const canvas = Object.assign(document.createElement("canvas"), { width: scale * image.width, height: scale * image.height });
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  canvas.toBlob((png) => save(png, "species-tree.png"));
}

find("#save-svg").addEventListener("click", () => save(picture(), "species-tree.svg"));
find("#save-png").addEventListener("click", savePng);
find("#save-png").hidden = rowY(leaves.length) > 2 * MOST_PIXELS; // the names would be too small to read
