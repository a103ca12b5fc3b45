import { Blueprint, hasScope } from "flasgo-bun";
import { z } from "zod";
import { costs } from "./plans.ts";

const Text = z
  .object({ text: z.string().min(1).max(10_000) })
  .meta({ id: "Text", examples: [{ text: "To be, or not to be" }] });
const Ranking = z.array(z.object({ word: z.string(), count: z.int().nonnegative() })).meta({ id: "Ranking" });

const segmenter = new Intl.Segmenter("en", { granularity: "word" });

function wordsIn(text: string): string[] {
  return [...segmenter.segment(text.toLowerCase())].filter((part) => part.isWordLike).map((part) => part.segment);
}

export const words = new Blueprint("/words", { authorize: true, doc: { tags: ["Words"] } });

words.post(
  "/count",
  {
    name: "countWords",
    rateLimit: costs(1),
    schema: { json: Text, returns: { 200: z.object({ count: z.int().nonnegative() }) } },
    doc: { summary: "Count the words (1 credit)" },
  },
  (req) => ({ count: wordsIn(req.valid.json.text).length }),
);

words.post(
  "/distinct",
  {
    name: "listWords",
    rateLimit: costs(5),
    schema: { json: Text, returns: { 200: z.array(z.string()) } },
    doc: { summary: "List the distinct words (5 credits)" },
  },
  (req) => [...new Set(wordsIn(req.valid.json.text))],
);

words.post(
  "/rank",
  {
    name: "rankWords",
    authorize: { require: [hasScope("rank")] },
    rateLimit: costs(25),
    schema: {
      query: z.object({ top: z.coerce.number().int().min(1).max(100).default(10) }),
      json: Text,
      returns: { 200: Ranking },
    },
    doc: { summary: "Rank the words by use (25 credits, paid plan)" },
  },
  (req) =>
    [...Map.groupBy(wordsIn(req.valid.json.text), (word) => word)]
      .map(([word, uses]) => ({ word, count: uses.length }))
      .sort((a, b) => b.count - a.count)
      .slice(0, req.valid.query.top),
);
