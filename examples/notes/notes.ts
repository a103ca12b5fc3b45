import { abort, Blueprint, type FlasgoRequest, flash, redirect, reply, urlFor } from "flasgo-bun";
import { formPage, NewNote } from "./forms.ts";
import type { Image, Store } from "./store.ts";

const MAX_UPLOAD_BYTES = 5 * 1024 * 1024;

/** What each type of image begins with, in hex. An upload's own type is only the browser's guess. */
const SIGNATURES = {
  "image/png": /^89504e47/,
  "image/jpeg": /^ffd8ff/,
  "image/gif": /^47494638/,
  "image/webp": /^52494646.{8}57454250/,
};

export function notePages(store: Store): Blueprint<"/notes"> {
  const pages = new Blueprint("/notes", { name: "notes", authorize: true });

  pages.get("/", { name: "list" }, async (req) =>
    formPage("notes.html", await NewNote.blank(req), { notes: store.notesOf(req.user.id) }),
  );

  const perUser = { limit: 30, per: "1 minute", key: (req: FlasgoRequest) => req.user.id };
  pages.post("/", { maxBodyBytes: MAX_UPLOAD_BYTES, rateLimit: perUser }, async (req) => {
    const form = await NewNote.read(req);
    const upload = form.data?.image;
    const image = upload ? await readImage(upload) : null;
    if (upload && !image) form.addError("image", `${upload.name} is not a PNG, JPEG, GIF or WebP image.`);
    if (!form.isValid) return formPage("notes.html", form, { notes: store.notesOf(req.user.id) });
    store.addNote(req.user.id, form.data.text, image);
    flash("Note saved.");
    return redirect(urlFor(".list"), 303);
  });

  pages.get("/<int:id>/image", { name: "image" }, (req) => {
    const image = store.imageOf(req.user.id, req.params.id) ?? abort(404, "There is no such image.");
    return reply(image.bytes, 200, { "content-type": image.type });
  });

  pages.post("/<int:id>/delete", { name: "delete" }, (req) => {
    if (!store.deleteNote(req.user.id, req.params.id)) abort(404, "There is no such note.");
    flash("Note deleted.");
    return redirect(urlFor(".list"), 303);
  });

  return pages;
}

async function readImage(upload: File): Promise<Image | null> {
  const bytes = await upload.bytes();
  const start = bytes.subarray(0, 12).toHex();
  const type = Object.entries(SIGNATURES).find(([, signature]) => signature.test(start))?.[0];
  return type ? { name: upload.name, type, bytes } : null;
}
