#ifndef XP_PG_SETTINGS_H
#define XP_PG_SETTINGS_H

#include "pg/compat.h"

#include "exec/query.h"

#define XP_LEAST_MEMORY_KB 1024

typedef enum XpEngine { XP_ENGINE_AUTO, XP_ENGINE_CPU, XP_ENGINE_CUDA } XpEngine;

typedef struct XpSettings {
    int engine, simd, cuda_schedule;
    int threads, max_threads, memory_limit_kb, max_memory_limit_kb, grid_cells, progress_ms, cuda_device,
        max_gpu_sessions;
    int cache_size_kb;
    bool filter, enable_join, accelerate_postgis;
} XpSettings;

extern XpSettings xp_settings;

void xp_settings_define(void);

/* The most threads that a job may use. */
int xp_settings_threads(void);

/* A query as the settings would have it run. */
XpQuery xp_settings_query(const XpOp *op);

static inline bool xp_settings_memory_is_capped(void)
{
    return xp_settings.max_memory_limit_kb && xp_settings.max_memory_limit_kb <= xp_settings.memory_limit_kb;
}

/* The bytes that all of the backend's calls may hold together. */
static inline size_t xp_settings_memory(void)
{
    int kilobytes = xp_settings_memory_is_capped() ? xp_settings.max_memory_limit_kb : xp_settings.memory_limit_kb;

    return (size_t)Max(kilobytes, XP_LEAST_MEMORY_KB) * 1024;
}

#endif
