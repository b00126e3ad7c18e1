/** Why a query must run whole. The message is a clause that can follow "because", such as "it has a subquery". */
export class Obstacle extends Error {}
