<template>
  <div class="ems-charts">
    <figure v-for="chart in charts" :key="chart.title">
      <figcaption>
        <h2>{{ chart.title }}</h2>
        <span v-for="one in chart.series.filter(one => one.label && (one.path || !chart.empty))" :key="one.label">
          <svg viewBox="0 0 20 10">
            <path :class="one.style" :stroke="one.colour" :d="one.style.startsWith('dot') ? 'M14 5h.001' : 'M0 5H20'" />
          </svg>{{ one.label }}
        </span>
      </figcaption>
      <div class="ems-plot">
        <div v-for="[y, label] in chart.levels" :key="'y' + y" class="level" :style="{ top: y + '%' }"><span>{{ label }}</span></div>
        <div v-for="([y, label], n) in chart.targets" :key="'t' + n" class="target" :style="{ top: y + '%' }"><span>{{ label }}</span></div>
        <span v-for="[x, label] in chart.times" :key="'x' + x" class="time" :style="{ left: x + '%' }">{{ label }}</span>
        <svg viewBox="0 0 100 100" preserveAspectRatio="none" role="img" :aria-label="chart.title">
          <path v-for="(one, n) in chart.series" :key="n" :class="one.style" :stroke="one.colour" :d="one.path" />
        </svg>
        <p v-if="chart.empty">{{ chart.empty }}</p>
      </div>
    </figure>
  </div>
</template>
