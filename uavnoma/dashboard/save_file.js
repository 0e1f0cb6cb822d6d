// Saves a file that arrives as gzip in base 64. The page may run this again with the same id.
async (id, name, type, packed) => {
  const saved = (window.savedFiles ??= new Set());
  if (saved.has(id)) return;
  saved.add(id);
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  const file = new Blob([await new Response(stream).blob()], { type });
  const link = Object.assign(document.createElement("a"), { download: name });
  link.href = URL.createObjectURL(file);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
