"""The tables that the papers report. A protocol lists those it wants by name."""

from collections.abc import Callable

from cuffless.evaluation.analyses import cohort, errors, examples, features, model_choice, trends
from cuffless.evaluation.analyses.evidence import Evidence
from cuffless.evaluation.results import PaperTable

# An analysis returns None where the run has nothing for it, such as importances without a forest.
ANALYSES: dict[str, Callable[[Evidence], PaperTable | None]] = {
    analysis.__name__: analysis
    for analysis in (
        model_choice.validation_rmse,
        model_choice.validation_t_tests,
        model_choice.segment_t_test,
        model_choice.tuned_settings,
        model_choice.learning_curves,
        features.importances,
        features.subject_correlations,
        features.segment_correlations,
        features.feature_scores,
        features.ranked_feature_correlations,
        features.chosen_features,
        features.equations,
        errors.errors_by_beat_type,
        errors.fold_averages,
        errors.subject_agreement,
        errors.pair_grades,
        errors.error_by_pressure_range,
        errors.patient_errors,
        errors.group_errors,
        errors.pair_bhs_grades,
        errors.error_by_training_range,
        cohort.cohort_description,
        cohort.subjects_by_group,
        cohort.pressure_distribution,
        cohort.changes_by_beat_type,
        cohort.screen_by_beat_type,
        examples.median_subject_scatter,
        examples.median_subject_agreement,
        examples.best_and_worst_subject,
        examples.median_pair,
        examples.signals_at_each_step,
        trends.trend_and_beats,
    )
}
