/** Anything that goes wrong with a template. The message has the place, an excerpt and the include chain. */
export declare class TemplateError extends Error {
    name: string;
    /** The template in which it went wrong. */
    template: string | undefined;
    /** The line in that template, from 1. */
    line: number | undefined;
    /** The includes, imports, parents and macro calls that led there, nearest first. */
    readonly chain: {
        template: string;
        line: number;
    }[];
}
/** The source is not valid Jinja. */
export declare class TemplateSyntaxError extends TemplateError {
    name: string;
}
/** A template used a value that does not exist. */
export declare class UndefinedError extends TemplateError {
    name: string;
}
/** No template has that name. */
export declare class TemplateNotFound extends TemplateError {
    name: string;
}
/** A template reached for something that the sandbox withholds, or went past a cap. */
export declare class TemplateSecurityError extends TemplateError {
    name: string;
}
export {};
