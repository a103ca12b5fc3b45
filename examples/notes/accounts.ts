import {
  type AuthBackend,
  Blueprint,
  type FlasgoRequest,
  flash,
  isSafeRedirect,
  login,
  logout,
  redirect,
  render,
  sessionBackend,
  urlFor,
} from "flasgo-bun";
import type { Store } from "./store.ts";

const MIN_PASSWORD_LENGTH = 10;

export function accountBackend(store: Store): AuthBackend {
  return sessionBackend((id) => {
    const account = store.accountById(id);
    return account && { id: account.id, data: { name: account.name } };
  });
}

export function accountPages(store: Store): Blueprint<""> {
  const pages = new Blueprint("", { name: "accounts" });

  pages.get("/signup", { name: "signup" }, () => render("signup.html", { name: "", problem: null }));

  pages.post("/signup", { rateLimit: "20/hour" }, async (req) => {
    const { name, password } = await credentials(req);
    const again = (problem: string): Response => render("signup.html", { name, problem }, { status: 422 });
    if (!/^[\p{L}\p{M}\p{N}_.-]{2,30}$/u.test(name)) return again("Choose a name of 2 to 30 letters or digits.");
    if (password.length < MIN_PASSWORD_LENGTH)
      return again(`Choose a password of ${MIN_PASSWORD_LENGTH} characters or more.`);

    const account = store.addAccount(name, await Bun.password.hash(password));
    if (!account) return again("That name is taken. Choose another.");
    login({ id: account.id });
    flash(`Welcome, ${account.name}.`);
    return redirect(urlFor("notes.list"), 303);
  });

  pages.get("/login", { name: "login" }, () => render("login.html", { name: "", problem: null }));

  // Only failures count: a few for one address, and more for one account, whatever addresses they come from.
  const failed = (res: Response): boolean => res.status === 422;
  const accountName = async (req: FlasgoRequest): Promise<string> => (await credentials(req)).name.toLowerCase();
  const throttle = [
    { limit: 5, per: "15 minutes", count: failed },
    { limit: 50, per: "1 hour", count: failed, key: accountName },
  ];

  pages.post("/login", { rateLimit: throttle }, async (req) => {
    const { name, password } = await credentials(req);
    const account = store.accountByName(name);
    if (!account || password === "" || !(await Bun.password.verify(password, account.passwordHash))) {
      return render("login.html", { name, problem: "That name and password do not match." }, { status: 422 });
    }
    login({ id: account.id });
    const next = req.query.get("next");
    return redirect(next && isSafeRedirect(next) ? next : urlFor("notes.list"), 303);
  });

  pages.post("/logout", { name: "logout" }, () => {
    logout();
    flash("You are logged out.");
    return redirect(urlFor("home"), 303);
  });

  return pages;
}

async function credentials(req: FlasgoRequest): Promise<{ name: string; password: string }> {
  const form = await req.form();
  return { name: form.get("name")?.trim().normalize() ?? "", password: form.get("password") ?? "" };
}
