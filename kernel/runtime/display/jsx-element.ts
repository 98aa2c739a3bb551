import { part } from "../../../scheduler/basics.ts";
import { registerOwn } from "../../../scheduler/embedding.ts";

export type Props = Record<string, unknown>;

/** What JSX makes where no library is set up. It has the shape of React's and Preact's elements. */
export class JsxElement {
  readonly type: unknown;
  readonly props: Props;

  constructor(type: unknown, props: Props) {
    this.type = type;
    this.props = props;
  }

  toString(): string {
    return renderer.load().toHtml(this);
  }
}

const renderer = part(() => import("./jsx-html.ts"));

export function createElement(type: unknown, given: Props | null, ...children: unknown[]): JsxElement {
  const { key: _key, ...props } = given ?? {};
  if (children.length > 0) props.children = children.length === 1 ? children[0] : children;
  return new JsxElement(type, props);
}

registerOwn(
  { JsxElement },
  part(() => import("./jsx-element.ts")),
);
