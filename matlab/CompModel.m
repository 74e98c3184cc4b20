classdef CompModel < handle
    % COMPMODEL  A problem min f_s(x) + f_n(x), a solver, and its result.
    %   COMPMODEL(), COMPMODEL(ORACLE) or COMPMODEL(F_S, F_N, GRAD_F_S, PROX_F_N).
    %
    %   Set   f_s, grad_f_s, f_n, prox_f_n(x, lam), or an oracle
    %         solver          @DA_ICG, @IA_ICG, @ECG, @AG, @AIPP, @UPFAG, @NC_FISTA, @ACG,
    %                         @AC_ACG, @ADAP_FISTA, @APD or @AdapAPG
    %         x0              the start: a scalar, a vector or a matrix
    %         L, or M and m   the curvature of f_s, for the solvers that need it
    %         opt_tol         1e-6; opt_type 'absolute' or 'relative'
    %         iter_limit      counts inner iterations; time_limit is in seconds
    %         solver_hparams  a struct of the solver's own fields. Its i_logging keeps
    %                         the history, and its specopt_options is a cell of the
    %                         library's name-value options
    %         i_verbose       prints a summary
    %         i_update_oracle, i_update_curvatures
    %                         whether optimize makes the oracle from the four handles, and
    %                         fills in L from M and m, or those from L
    %   Call  optimize
    %   Read  x, v, f_at_x, norm_of_v, min_norm_of_v, iter, fn_iter, grad_iter,
    %         runtime, model, history, and status: 100 empty, 101 loaded,
    %         102 stationary, 103 time limit, 104 iteration limit, -101 not stationary.
    %         A limit that was reached comes first, even at a stationary point
    %   Also  reset, copy, view_solution, view_history, view_curvatures, view_flags,
    %         view_topology
    %
    %   Example
    %       model = CompModel(@(x) (x - 1)^2, @(x) 0, @(x) 2 * (x - 1), @(x, lam) x);
    %       model.solver = @DA_ICG;
    %       model.x0 = 5;
    %       model.optimize();
    %
    %   See also ConstrCompModel, Oracle, SpectralOracle, run_CM_benchmark.

    properties
        f_s
        grad_f_s
        f_n = @(x) 0
        prox_f_n = @(x, lam) x
        oracle
        solver
        solver_hparams
        x0
        L
        M
        m
        opt_tol = 1e-6
        opt_type = 'absolute'
        iter_limit = Inf
        time_limit = Inf
        prod_fn = @(a, b) a(:)' * b(:)
        norm_fn = @(a) norm(a, 'fro')
        i_verbose = true
        i_reset = true
        i_update_oracle = true
        i_update_curvatures = true
    end

    properties (SetAccess = protected)
        x
        v
        f_at_x
        norm_of_v
        min_norm_of_v
        status = 100
        iter = 0
        fn_iter = 0
        grad_iter = 0
        runtime = 0
        model
        history
    end

    methods

        function obj = CompModel(varargin)
            if nargin == 1
                obj.oracle = varargin{1};
                obj.i_update_oracle = false;
            elseif nargin == 4
                [obj.f_s, obj.f_n, obj.grad_f_s, obj.prox_f_n] = deal(varargin{:});
            elseif nargin ~= 0
                error('specopt:invalid', 'CompModel takes nothing, an oracle, or four function handles');
            end
        end

        function optimize(obj)
            if obj.i_reset
                obj.reset();
            end
            params = obj.prepare();
            obj.status = 101;
            obj.run_with(params);
            if obj.i_verbose
                words = {102, 'stationary'; 103, 'time limit'; 104, 'iteration limit'; -101, 'not stationary'
                         201, 'stationary and feasible'; -201, 'not feasible'};
                fprintf('%s: %s; objective %.8g, residual %.3e, %d iterations, %.3g s\n', obj.method_name(), ...
                        words{obj.status == [words{:, 1}], 2}, obj.f_at_x, obj.norm_of_v, obj.iter, obj.runtime);
            end
        end

        function reset(obj)
            for name = {'x', 'v', 'f_at_x', 'norm_of_v', 'min_norm_of_v', 'model', 'history'}
                obj.(name{1}) = [];
            end
            for name = {'iter', 'fn_iter', 'grad_iter', 'runtime'}
                obj.(name{1}) = 0;
            end
            obj.status = min(abs(obj.status), 101);
        end

        function other = copy(obj)
            other = feval(class(obj));
            other.take_from(obj);
        end

        function view_solution(obj)
            disp(obj.gather(struct(), {'x', 'v', 'f_at_x', 'norm_of_v'}));
        end

        function view_history(obj)
            disp(obj.history);
        end

        function view_curvatures(obj)
            disp(obj.gather(struct(), {'L', 'M', 'm'}));
        end

        function view_flags(obj)
            disp(obj.gather(struct(), {'i_verbose', 'i_reset', 'i_update_oracle', 'i_update_curvatures'}));
        end

        function view_topology(obj)
            disp(obj.gather(struct(), {'norm_fn', 'prod_fn'}));
        end

    end

    methods (Access = protected)

        function take_from(obj, source)
            for name = properties('CompModel')'
                obj.(name{1}) = source.(name{1});
            end
        end

        function run_with(obj, params)
            [obj.model, obj.history] = feval(obj.solver, obj.oracle, params);
            if obj.conclude(params)
                obj.end_as(102);
            else
                obj.end_as(-101);
            end
        end

        function end_as(obj, status)
            if obj.iter >= obj.iter_limit
                obj.status = 104;
            elseif obj.runtime >= obj.time_limit
                obj.status = 103;
            else
                obj.status = status;
            end
        end

        function name = method_name(obj)
            name = func2str(obj.solver);
        end

        function is_ours = calls_library(obj)
            % Whether optimize hands the problem straight to the library, and not to a function of the user's.
            is_ours = ~isempty(solver_name(obj.solver));
        end

        function update_curvatures(obj)
            if ~isempty(obj.M) && ~isempty(obj.m)
                obj.L = max(abs([obj.M, obj.m]));
            end
            for name = {'M', 'm'}
                if isempty(obj.(name{1}))
                    obj.(name{1}) = obj.L;
                end
            end
        end

        function fields = gather(obj, fields, names)
            for name = names
                fields.(name{1}) = obj.(name{1});
            end
        end

        function params = prepare(obj)
            warn_if_shadowed();
            if obj.i_update_oracle && ~isempty(obj.f_s) && ~isempty(obj.grad_f_s)
                obj.oracle = Oracle(obj.f_s, obj.f_n, obj.grad_f_s, obj.prox_f_n);
            end
            if ~isa(obj.oracle, 'Oracle') || ~isa(obj.solver, 'function_handle') || isempty(obj.x0)
                error('specopt:invalid', 'set solver (such as @DA_ICG), x0, and f_s with grad_f_s or an oracle');
            end
            if ~any(strcmp(obj.opt_type, {'absolute', 'relative'}))
                error('specopt:invalid', 'opt_type must be ''absolute'' or ''relative''');
            end
            if obj.i_update_curvatures
                obj.update_curvatures();
            end
            params = obj.gather(obj.solver_hparams, {'L', 'M', 'm', 'x0', 'opt_tol', 'opt_type', 'iter_limit', ...
                                                     'time_limit', 'prod_fn', 'norm_fn'});
            % Our solvers scale the tolerance themselves, which spares the oracle an SVD.
            if strcmp(obj.opt_type, 'relative') && ~obj.calls_library()
                [~, ~, slope] = obj.oracle.decompose();
                params.opt_tol = obj.opt_tol * (1 + norm(slope(obj.x0), 'fro'));
                params.opt_type = 'absolute';
            end
        end

        function stationary = conclude(obj, params)
            obj.x = obj.model.x;
            obj.v = obj.model.v;
            obj.norm_of_v = norm(obj.v, 'fro');
            if obj.calls_library() && isfield(obj.model, 'tolerance')
                obj.f_at_x = obj.model.objective;
                stationary = obj.model.residual <= obj.model.tolerance;
            else
                [value, rest] = obj.oracle.decompose();
                obj.f_at_x = value(obj.x) + rest(obj.x);
                stationary = obj.norm_of_v <= params.opt_tol;
            end
            obj.min_norm_of_v = obj.norm_of_v;
            if isfield(obj.history, 'min_norm_of_v')
                obj.min_norm_of_v = min(obj.norm_of_v, obj.history.min_norm_of_v);
            end
            counts = {'iter', 'fn_iter', 'grad_iter', 'runtime'};
            for name = counts(isfield(obj.history, counts))
                obj.(name{1}) = obj.(name{1}) + obj.history.(name{1});
            end
        end

    end
end
