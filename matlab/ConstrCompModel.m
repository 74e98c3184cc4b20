classdef ConstrCompModel < CompModel
    % CONSTRCOMPMODEL  A CompModel with the constraint that g(x) lies in a convex set S.
    %
    %   Set   framework       @penalty, which runs the solver, or @AIDAL, @IAIPAL, @iALM or @sProxALM
    %         constr_fn       g, which may be nonlinear
    %         grad_constr_fn  its gradient at x, with a last dimension for the elements of g; or,
    %                         with two arguments, that gradient applied to the second
    %         set_projector   the projection onto S; by default S is zero. If S is a cone, AIDAL and
    %                         IAIPAL, and iALM with i_ineq_constr, keep g(x) in -S
    %         K_constr        the Lipschitz constant of g; L_constr, that of its gradient, and
    %                         B_constr, a bound on its norm, are 0 for an affine g
    %         feas_tol        1e-6; feas_type 'absolute', or 'relative' to 1 + the violation at x0
    %   Read  w, the part of g(x) outside the set; norm_of_w; model.y, the multiplier; and status:
    %         201 stationary and feasible, -101 not stationary, -201 stationary but not feasible.
    %         IAIPAL's w has the opposite sign. history has the first and last weights c0 and c, their
    %         mean over the iterations wavg_c, the number of them stage, and acg_ratio
    %
    %   For a linear g and a matrix of low rank, SPECOPT_SOLVE with 'subject_to' is far faster.
    %
    %   See also CompModel, specopt_solve.

    properties
        framework
        constr_fn = @(x) 0
        grad_constr_fn = @(x) zeros(size(x))
        set_projector = @(x) zeros(size(x))
        % set_projector fixes it. AIDAL warns if the two disagree.
        dual_cone_projector = @(x) x
        K_constr
        B_constr = 0
        L_constr = 0
        feas_tol = 1e-6
        feas_type = 'absolute'
    end

    properties (SetAccess = protected)
        w
        norm_of_w
    end

    methods

        function obj = ConstrCompModel(varargin)
            obj@CompModel(varargin{:});
        end

        function reset(obj)
            reset@CompModel(obj);
            obj.w = [];
            obj.norm_of_w = [];
        end

        function view_solution(obj)
            disp(obj.gather(struct(), {'x', 'v', 'w', 'f_at_x', 'norm_of_v', 'norm_of_w'}));
        end

        function view_curvatures(obj)
            disp(obj.gather(struct(), {'L', 'M', 'm', 'K_constr', 'L_constr'}));
        end

    end

    methods (Access = protected)

        function take_from(obj, source)
            take_from@CompModel(obj, source);
            for name = setdiff(properties('ConstrCompModel'), properties('CompModel'))'
                obj.(name{1}) = source.(name{1});
            end
        end

        function run_with(obj, params)
            if ~isa(obj.framework, 'function_handle') || isempty(obj.K_constr)
                error('specopt:invalid', 'set framework (such as @penalty) and K_constr');
            end
            params = obj.gather(params, {'constr_fn', 'grad_constr_fn', 'set_projector', 'dual_cone_projector', ...
                                         'K_constr', 'B_constr', 'L_constr', 'feas_tol'});
            if strcmp(obj.feas_type, 'relative')
                image = obj.constr_fn(obj.x0);
                params.feas_tol = obj.feas_tol * (1 + norm(image - obj.set_projector(image), 'fro'));
            elseif ~strcmp(obj.feas_type, 'absolute')
                error('specopt:invalid', 'feas_type must be ''absolute'' or ''relative''');
            end
            [obj.model, obj.history] = feval(obj.framework, obj.solver, obj.oracle, params);
            stationary = obj.conclude(params);
            obj.w = obj.model.w;
            obj.norm_of_w = norm(obj.w, 'fro');
            if ~stationary
                obj.end_as(-101);
            elseif obj.norm_of_w <= params.feas_tol
                obj.end_as(201);
            else
                obj.end_as(-201);
            end
        end

        function name = method_name(obj)
            name = func2str(obj.framework);
            if strcmp(name, 'penalty') || ~obj.calls_library()
                name = [name, ' with ', func2str(obj.solver)];
            end
        end

        function is_ours = calls_library(obj)
            frameworks = {'penalty', 'AIDAL', 'IAIPAL', 'iALM', 'sProxALM'};
            is_ours = isa(obj.framework, 'function_handle') && any(strcmp(func2str(obj.framework), frameworks));
        end

    end
end
