#pragma once

#define ROBUSTDOA_API __attribute__((visibility("default")))
