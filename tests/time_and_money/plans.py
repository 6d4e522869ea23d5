from tests.random_plans.plans import random_plan, text_of  # noqa: F401
