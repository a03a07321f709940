import { Controller, Get, RateLimit, Secured } from '../../../dist/index.js';
import { serve } from './serve.js';

const AMPLE = { limit: 1_000_000_000, seconds: 3600 };

@Controller({ name: '' })
@Secured()
class LimitedController {
  @Get('/free') free(): void {}
  @Get('/user') @RateLimit({ ...AMPLE, per: 'user' }) user(): void {}
  @Get('/shared') @RateLimit({ ...AMPLE, per: 'ip' }) shared(): void {}
  @Get('/two') @RateLimit({ ...AMPLE, per: 'tenant' }) @RateLimit({ ...AMPLE, per: 'user' }) two(): void {}
}

await serve({ controllers: [LimitedController] });
