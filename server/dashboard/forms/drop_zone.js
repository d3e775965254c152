// A place to drop files on, or to choose them.
import { html } from "../dom.js";

/**
 * @param {string} invitation
 * @param {string} advice
 * @param {(files: File[]) => void} onFiles
 */
export function dropZone(invitation, advice, onFiles) {
  const input = html("input", { type: "file", class: "unseen", multiple: true });
  const [label, hint] = [html("strong"), html("span")];
  const element = html("label", { class: "drop-zone" }, input, label, hint);
  /** @param {File} [file] that it holds */
  const show = (file) => {
    label.textContent = file?.name ?? invitation;
    hint.textContent = file ? "Drop or choose another to replace it." : advice;
  };
  const take = (/** @type {FileList | null | undefined} */ files) => files?.length && onFiles([...files]);
  input.addEventListener("change", () => {
    take(input.files);
    // Otherwise choosing the same file again, once it has been mended, would do nothing.
    input.value = "";
  });
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    element.addEventListener(type, (event) => {
      event.preventDefault();
      element.classList.toggle("hovered", type === "dragover");
      if (type === "drop") take(event.dataTransfer?.files);
    });
  }
  show();
  return { element, show };
}
