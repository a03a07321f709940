import { hidingClasses } from '../records/hiding-classes.js';
import { escapePattern } from '../syntax/escape-pattern.js';
import type { AppDescription } from './description.js';
import { mentions } from './mentions.js';
import { shapesOfRoute } from './route-shapes.js';
import { contains, shapesIn, type FieldShape, type ObjectShape, type Shape } from './shape.js';

export const hasHiddenField = (shape: Shape): shape is ObjectShape =>
  shape.kind === 'object' && shape.fields.some((field) => field.hidden);

/** It is hidden, or something inside it is. */
export const holdsHidden = (field: FieldShape): boolean => field.hidden || contains(field.shape, hasHiddenField);

/** The models with a hidden field that the app declares anywhere, or that its controllers and services name. */
export function hidingModels(app: AppDescription): ObjectShape[] {
  const declared = [
    ...app.tables.map(({ shape }) => shape),
    ...app.routes.flatMap(shapesOfRoute),
    ...app.jobs.flatMap(({ input }) => input ?? []),
    ...app.schemas,
    ...(app.context ? [app.context] : []),
  ];
  const named = hidingClasses()
    .filter(({ name }) => name && mentions(app, new RegExp(`\\b${escapePattern(name)}\\b`)))
    .flatMap((model) => app.modelOf(model) ?? []);
  return [...shapesIn([...declared, ...named])].filter(hasHiddenField);
}
