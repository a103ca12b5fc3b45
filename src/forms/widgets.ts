// A field as HTML. It follows WTForms' widgets, so that style sheets and scripts carry over with the templates.

import type { Choice, Field } from "./field.ts";
import { type Attributes, element, escaped } from "./html.ts";
import type { FormText } from "./types.ts";

/** One of the inputs of a field that has several: a choice, or an entry of a list. */
export interface Part {
  readonly id: string;
  readonly label: FormText;
  readonly data: unknown;
  readonly isChecked: boolean;
  html(extra: Attributes): string;
}

export function idOf({ spec }: Field): string {
  return String(spec.attributes.id || spec.name);
}

export function fieldHtml(field: Field, extra: Attributes): string {
  const { type, isList } = field.spec;
  const isGroup = type === "radio" || (isList && type !== "select" && type !== "file");
  if (isGroup) return groupHtml(field, extra);
  const id = String(extra.id ?? idOf(field));
  return control(field, field.texts[0] ?? "", tiedToErrors(field, id, extra)) + errorText(field, id);
}

export function partsOf(field: Field): Part[] {
  const { type, isList, isRequired, label } = field.spec;
  const id = idOf(field);
  const part = (index: number, text: string, own: Attributes, choice?: Choice): Part => ({
    id: `${id}-${index}`,
    label: choice?.label ?? label,
    data: choice?.value ?? text,
    isChecked: choice !== undefined && field.isChosen(choice),
    html(extra) {
      if (type === "select" && choice) return optionHtml(field, choice, extra);
      const attributes = tiedToErrors(field, id, { id: `${id}-${index}`, ...own, ...extra });
      return control(field, text, attributes) + (index === 0 ? errorText(field, id) : "");
    },
  });
  if (field.choices && ["select", "radio", "checkbox"].includes(type)) {
    // `required` on each checkbox would ask for all of them.
    const required = isRequired && type === "radio";
    return field.choices.map((choice, index) => {
      const value = String(choice.value);
      return part(index, value, { value, checked: field.isChosen(choice), required }, choice);
    });
  }
  if (!isList || type === "file") return [];
  const entries = type === "hidden" ? field.texts : withBlanks(field.texts, field.spec.size);
  return entries.map((text, index) => part(index, text, { required: isRequired && index === 0 }));
}

/** A list of text has room for one more, and for as many as it needs. */
function withBlanks(texts: readonly string[], { min, max }: Field["spec"]["size"]): string[] {
  const length = Math.max(Math.min(texts.length + 1, max), min, texts.length);
  return Array.from({ length }, (_, index) => texts[index] ?? "");
}

function groupHtml(field: Field, extra: Attributes): string {
  const { type, label } = field.spec;
  const parts = partsOf(field);
  if (type === "hidden") return parts.map((part) => part.html(extra)).join("");
  const items = parts.map((part) =>
    field.choices
      ? `${part.html({})} ${element("label", { for: part.id }, escaped(part.label))}`
      : part.html({ "aria-label": label }),
  );
  const group = { id: idOf(field), role: type === "radio" ? "radiogroup" : "group", "aria-label": label };
  return element("ul", { ...group, ...extra }, items.map((item) => element("li", { role: "none" }, item)).join(""));
}

function control(field: Field, text: string, extra: Attributes): string {
  const { name, type, isList, isRequired, label, attributes: own } = field.spec;
  const required = isRequired && !["hidden", "submit", "range", "color"].includes(type);
  const attributes = { name, required, id: name, ...own, ...extra };
  switch (type) {
    case "textarea":
      // A parser drops the first line break, which must not be the text's own.
      return element("textarea", attributes, `\r\n${escaped(text)}`);
    case "select":
      return element("select", { multiple: isList, ...attributes }, optionsHtml(field));
    case "file":
      return element("input", { type, multiple: isList, ...attributes });
    case "submit":
      return element("input", { type, value: label, ...attributes });
    case "checkbox":
      return element("input", { type, value: "y", checked: field.data === true, ...attributes });
    default:
      return element("input", { type, value: extra.type === "password" ? "" : text, ...attributes });
  }
}

function optionsHtml(field: Field): string {
  const { isList, isRequired, default: fallback } = field.spec;
  const mayBeEmpty = !isList && !isRequired && fallback === undefined && field.choiceFor("") === undefined;
  const choices = [...(mayBeEmpty ? [{ value: "", label: "" }] : []), ...(field.choices ?? [])];
  return choices.map((choice) => optionHtml(field, choice, {})).join("");
}

function optionHtml(field: Field, choice: Choice, extra: Attributes): string {
  const attributes = { value: String(choice.value), selected: field.isChosen(choice), ...extra };
  return element("option", attributes, escaped(choice.label));
}

function tiedToErrors(field: Field, id: string, extra: Attributes): Attributes {
  if (!showsErrors(field)) return extra;
  const others = extra["aria-describedby"] ?? field.spec.attributes["aria-describedby"];
  return { "aria-invalid": true, ...extra, "aria-describedby": [`${id}-error-text`, others || []].flat().join(" ") };
}

// Templates print errors in markup of their own, which has no id to point at. A screen reader reads this hidden copy.
function errorText(field: Field, id: string): string {
  const attributes = { id: `${id}-error-text`, hidden: true };
  return showsErrors(field) ? element("span", attributes, escaped([...field.errors].join(" "))) : "";
}

function showsErrors({ errors, spec }: Field): boolean {
  return errors.size > 0 && spec.type !== "hidden";
}
