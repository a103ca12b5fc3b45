import { z } from "zod";

/** `zod` is the same plain schema on every server. `compiled` is the quickest form that each one's manual offers. */
export type Work = "zod" | "compiled";
export const work = process.argv[2] as Work;

/** As a database gives them, with columns that no client may see. */
export const users = Array.from({ length: 100 }, (_, id) => ({
  id,
  name: `Customer number ${id}`,
  email: `customer${id}@example.com`,
  passwordHash: `$argon2id$v=19$m=65536,t=2,p=1$${String(id).padStart(43, "x")}`,
  isActive: id % 7 !== 0,
  nickname: id % 3 === 0 ? null : `c${id}`,
  team: { id: id % 10, name: `Team ${id % 10}`, inviteCode: `secret-${id % 10}` },
  tags: ["customer", "newsletter"],
}));

const plain = z.array(
  z.object({
    id: z.number(),
    name: z.string(),
    email: z.string(),
    isActive: z.boolean(),
    nickname: z.string().nullable(),
    team: z.object({ id: z.number(), name: z.string() }),
    tags: z.array(z.string()),
  }),
);
export const Users = work === "compiled" ? z.compile(plain) : plain;
