type ParameterSpecs<Path extends string> = Path extends `${string}<${infer Spec}>${infer Rest}` ? Spec | ParameterSpecs<Rest> : never;
type NameOf<Spec> = Spec extends `${string}:${infer Name}` ? Name : Spec;
type ValueOf<Spec> = Spec extends `${"int" | "float"}:${string}` ? number : string;
/** The type of `req.params` for a path: `PathParams<"/users/<int:id>">` is `{ id: number }`. */
export type PathParams<Path extends string> = string extends Path ? Record<string, string | number> : {
    [Spec in ParameterSpecs<Path> as NameOf<Spec> & string]: ValueOf<Spec>;
};
export {};
