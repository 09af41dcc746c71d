// The theme lets the keyboard reach code that scrolls, but looks for it only after a resize.
for (const kind of ["toggle", "transitionend"]) {
  document.addEventListener(kind, () => window.dispatchEvent(new Event("resize")), true);
}
