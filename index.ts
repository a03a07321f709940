/// <reference types="express-session" preserve="true" />
import 'reflect-metadata';
import './lib/core/transactional.js';

export { Allow, caller } from './decorators/allow.js';
export { Context, Inject, InjectRepo, OnError, Provides, RunApp, ServerApi, Service } from './decorators/app.js';
export { Crud, Generated, InsertOnly, Locked, Repo, Schema, SchemaRoot, UpdateOnly } from './decorators/data.js';
export { History } from './decorators/history.js';
export { defineFragment, Extend, Insert, OpenApi } from './decorators/document.js';
export { Idempotent } from './decorators/idempotent.js';
export { Job } from './decorators/jobs.js';
export { Field, Model } from './decorators/models.js';
export {
  Body,
  Cookie,
  Cookies,
  Ext,
  Extensions,
  Form,
  Header,
  Multipart,
  Param,
  Query,
  Req,
  Res,
  Validate,
} from './decorators/parameters.js';
export { RateLimit } from './decorators/rate-limit.js';
export { Returns, ReturnsOverride } from './decorators/results.js';
export {
  Any,
  Connect,
  Controller,
  Delete,
  Get,
  Guard,
  Head,
  Options,
  Patch,
  Post,
  Put,
  Route,
  Trace,
  Use,
} from './decorators/routes.js';
export { RootRow, TenantRow } from './decorators/rows.js';
export { Authenticator, CurrentUser, Identify, Public, Secured, Session } from './decorators/security.js';
export { Database, Transactional } from './decorators/transactions.js';

export { BootError } from './registry/errors/boot-error.js';
export type { GuardContext, Problem } from './registry/records/options.js';
export type { Identity, Principal } from './registry/records/principal.js';
export type { Defaulted, FieldOf, InsertRow, PatchField, UpdateRow } from './registry/types/row-types.js';
export { t } from './registry/types/t.js';
export type { Infer, Ref, Type, TypeRef } from './registry/types/type-ref.js';
export type { UploadedFile } from './registry/types/uploaded-file.js';

export type { App } from './lib/bootstrap/app.js';
export { AppContext } from './lib/bootstrap/app-context.js';
export { bootstrap } from './lib/bootstrap/bootstrap.js';
export type { Operation } from './lib/crud/operation-types.js';
export { db } from './lib/data/databases.js';
export type { Filter } from './lib/data/repository/filters/query-types.js';
export type { HistoryEntry } from './lib/data/repository/history/history-types.js';
export { increment, type Changes } from './lib/data/repository/writes/increment.js';
export { Repository } from './lib/data/repository/repository.js';
export { afterCommit } from './lib/core/after-commit.js';
export { HttpError } from './lib/core/http-error.js';
export { reply, type Reply } from './lib/http/results/reply.js';
export { Jobs } from './lib/jobs/jobs.js';
export { Logger } from './lib/core/logger.js';
export type { SettingsInput } from './lib/settings/settings.js';
