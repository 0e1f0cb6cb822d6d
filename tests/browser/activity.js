// Gives a page `whenSettled()`, which waits for all that the visitor's actions have set going,
// and `toasts`, the texts of those that it has shown.
//
// A widget reaches the server by way of short timers, an upload, and a request on the WebSocket.
// No answer names its request, so a marker is sent ahead of each: the server takes them in order,
// and so the first run that starts after the marker's echo has seen the request. The marker turns
// "run on save" on and off again, because the server may drop the echo of any other message.
(protocol) => {
  const LONGEST_DEBOUNCE_MS = 400;
  const timers = new Set();
  let uploads = 0;
  let link = null;

  const { setTimeout: later, clearTimeout: forget } = window;
  window.setTimeout = (act, ms = 0, ...values) => {
    if (ms > LONGEST_DEBOUNCE_MS || typeof act !== "function") return later(act, ms, ...values);
    const id = later(() => (timers.delete(id), act(...values)), ms);
    timers.add(id);
    return id;
  };
  window.clearTimeout = (id) => (timers.delete(id), forget(id));

  const upload = XMLHttpRequest.prototype.send;
  XMLHttpRequest.prototype.send = function (body) {
    uploads += 1;
    this.addEventListener("loadend", () => (uploads -= 1));
    upload.call(this, body);
  };

  window.toasts = [];
  new MutationObserver(() => {
    for (const { textContent } of document.querySelectorAll('[data-testid="stToast"]')) {
      if (!toasts.includes(textContent)) toasts.push(textContent);
    }
  }).observe(document, { childList: true, subtree: true });

  // A protobuf message's numbers and inner messages, by field number.
  const fieldsOf = (bytes) => {
    const fields = new Map();
    let at = 0;
    const number = () => {
      let value = 0;
      for (let scale = 1; ; scale *= 128) {
        value += (bytes[at] & 127) * scale;
        if (!(bytes[at++] & 128)) return value;
      }
    };
    while (at < bytes.length) {
      const tag = number();
      const size = { 1: () => 8, 2: number, 5: () => 4 }[tag & 7]?.();
      fields.set(tag >> 3, size === undefined ? number() : bytes.subarray(at, (at += size)));
    }
    return fields;
  };

  window.WebSocket = class extends WebSocket {
    marked = false;
    echoesDue = 0;
    runDue = true;
    running = false;
    files = 0;

    constructor(...values) {
      super(...values);
      link = this;
      this.addEventListener("message", (event) => {
        const message = fieldsOf(new Uint8Array(event.data));
        const status = message.get(protocol.session_status_changed);
        if (status && fieldsOf(status).has(protocol.run_on_save) !== this.marked) {
          this.marked = !this.marked;
          if (!this.marked) this.echoesDue -= 1;
          event.stopImmediatePropagation();
        }
        if (message.has(protocol.file_urls_response)) this.files -= 1;
        if (message.has(protocol.new_session)) {
          this.running = true;
          this.runDue &&= this.echoesDue > 0;
        }
        if (message.has(protocol.script_finished)) {
          this.running = message.get(protocol.script_finished) === protocol.cut_short;
        }
      });
    }

    send(bytes) {
      const message = fieldsOf(bytes);
      const rerun = message.get(protocol.rerun_script);
      if (message.has(protocol.file_urls_request)) this.files += 1;
      // The fragments are those that poll, and the server ignores one that has left the page.
      if (rerun && !fieldsOf(rerun).get(protocol.fragment_id)?.length) {
        this.echoesDue += 1;
        this.runDue = true;
        for (const part of protocol.marker) super.send(new Uint8Array(part));
      }
      super.send(bytes);
    }
  };

  const pendingWork = () => {
    const app = document.querySelector('[data-testid="stApp"]')?.dataset;
    const pending = {
      connection: app?.testConnectionState !== "CONNECTED",
      request: link?.runDue,
      run: link?.running || app?.testScriptState !== "notRunning",
      upload: uploads > 0 || link?.files > 0,
      timer: timers.size > 0,
      job: document.querySelector('[class*="st-key-busy-"]'),
      title: !document.querySelector("h1"),
      widget: document.querySelector('[data-testid="stSkeleton"]'),
    };
    return Object.keys(pending).filter((name) => pending[name]);
  };

  // React draws, and runs a widget's effects, in tasks that come before the browser is idle.
  const isSettled = async () => {
    for (let frame = 0; frame < 2; frame += 1) {
      if (pendingWork().length) return false;
      await new Promise(requestAnimationFrame);
      await new Promise((resolve) => requestIdleCallback(resolve, { timeout: 1000 }));
    }
    return !pendingWork().length;
  };

  window.whenSettled = async (limitMs) => {
    const deadline = performance.now() + limitMs;
    while (!(await isSettled())) {
      if (performance.now() > deadline) throw new Error(`Still waiting for: ${pendingWork()}`);
      await new Promise((resolve) => later(resolve, 25));
    }
  };
}
