// A click on a link to another page can overtake the value of the field that it leaves, and the
// server forgets a page's fields when the page changes. So such a click waits for the value to go.
if (!window.holdsLinks) {
  window.holdsLinks = true;
  const HOLD_MS = 400;
  let typing = false;
  let leftAt = -Infinity;

  const leave = () => {
    if (typing) leftAt = performance.now();
    typing = false;
  };

  const hold = (click) => {
    const link = click.target.closest?.("a[href]");
    if (!link || !click.isTrusted || click.ctrlKey || click.metaKey || click.shiftKey) return;
    if (typing) document.activeElement?.blur(); // On a touch screen, a link may not take the focus.
    const waitMs = leftAt + HOLD_MS - performance.now();
    if (waitMs <= 0) return;
    click.preventDefault();
    click.stopPropagation();
    const same = `a[href="${CSS.escape(link.getAttribute("href"))}"]`;
    setTimeout(() => (link.isConnected ? link : document.querySelector(same))?.click(), waitMs);
  };

  document.addEventListener("input", () => (typing = true), true);
  document.addEventListener("focusout", leave, true);
  document.addEventListener("click", hold, true);
}
